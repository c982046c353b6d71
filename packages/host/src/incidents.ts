// The latest times that a process of the data path died or hung. Whoever replaces it writes the file, and the supervisor
// passes what is new on to a node, which notifies.
import { join } from "node:path";
import { type Incident, incident } from "@howdah/contracts";
import { readJson, writeAtomically } from "./files.ts";
import { SerialQueue } from "./serial-queue.ts";

const FILE = "incidents.json";
const KEPT = 20;
/** An incident this soon after the last of its program continues a streak. */
const STREAK_MS = 120_000;

const queue = new SerialQueue();

export async function readIncidents(folder: string): Promise<Incident[]> {
  return (await readJson(join(folder, FILE), incident.array()).catch(() => null)) ?? [];
}

/** The first cause that is given for a process stays. Never rejects, as a full disk must not prevent the restart. */
export function recordIncident(folder: string, facts: Omit<Incident, "at" | "streak">): Promise<void> {
  return queue.run(folder, async () => {
    const earlier = await readIncidents(folder);
    if (earlier.some(({ process }) => process === facts.process)) return;
    const last = earlier.findLast(({ program }) => program === facts.program);
    const streak = last && Date.now() - Date.parse(last.at) < STREAK_MS ? last.streak + 1 : 1;
    const all = [...earlier, { ...facts, at: new Date().toISOString(), streak }];
    await writeAtomically(join(folder, FILE), JSON.stringify(all.slice(-KEPT))).catch(() => {});
  });
}
