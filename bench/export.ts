import { setTimeout as sleep } from "node:timers/promises";
import type { Howdah } from "../test/harness/index.ts";
import { INSTANCE, readStatus } from "./systems/howdah.ts";
import { residentMiB } from "./usage.ts";

/** Whatever does not hold the dump back for a slow reader piles it up meanwhile. */
const STALL_MS = 3000;
const LOOK_MS = 20;
const LAST_WORDS = "PostgreSQL database dump complete";

type Peaks = Record<"control plane" | "agent", number>;

/** The highest resident size, in MiB, of the two processes that an export passes through. */
export async function exportMemory(howdah: Howdah, controlPlane: number | undefined): Promise<Peaks> {
  const { nodes, primary } = await readStatus(howdah);
  const agent = nodes.find(({ id }) => id === primary)?.agent_pid;
  if (!controlPlane || !agent) throw new Error("The control plane or the primary's agent does not run.");
  const peaks: Peaks = { "control plane": 0, agent: 0 };
  const watch = setInterval(() => {
    peaks["control plane"] = Math.max(peaks["control plane"], residentMiB(controlPlane));
    peaks.agent = Math.max(peaks.agent, residentMiB(agent));
  }, LOOK_MS);
  await download(howdah).finally(() => clearInterval(watch));
  return peaks;
}

async function download({ connection: { url, operator } }: Howdah): Promise<void> {
  const authorization = `Basic ${btoa(`${operator.username}:${operator.password}`)}`;
  const answer = await fetch(`${url}/admin/instances/${INSTANCE}/export?format=plain`, { headers: { authorization } });
  if (!answer.ok || !answer.body) throw new Error(`The export gave ${answer.status}: ${await answer.text()}`);
  await sleep(STALL_MS);
  let end = Buffer.alloc(0);
  for await (const chunk of answer.body) end = Buffer.concat([end, chunk.subarray(-500)]).subarray(-500);
  if (!end.includes(LAST_WORDS)) throw new Error("The export is incomplete.");
}
