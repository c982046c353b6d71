import { hostname, userInfo } from "node:os";
import { type ErrandOutcomes, type ErrandRun, HowdahError, type RunSummary } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { follow } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";

interface CancelFlags extends CommonOptions {
  by?: string;
}

const HEADER = ["RUN", "ERRAND", "STATE", "STARTED", "BY", "DESCRIPTION"];

export async function list(options: CommonOptions): Promise<void> {
  const runs = await listRuns(await connectAdmin(options));
  const rows = runs.map(({ id, errand, state, created_at, requested_by, description }) => [
    shortId(id),
    errand,
    state,
    created_at,
    requested_by,
    description,
  ]);
  report(options, runs, rows.length > 0 ? table([HEADER, ...rows]) : "No errand has run yet.");
}

export async function show(wanted: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const runs = await listRuns(admin);
  const id = wanted === undefined ? onlyRun(runs.slice(0, 1), "yet") : findRun(runs, wanted);
  const run = await admin("GET /errands/runs/{run}", { run: id });
  report(options, run, describeRun(run));
}

export async function cancel(wanted: string | undefined, flags: CancelFlags): Promise<void> {
  const admin = await connectAdmin(flags);
  const runs = await listRuns(admin);
  const running = runs.filter(({ state }) => state === "in progress");
  const id = wanted === undefined ? onlyRun(running, "in progress") : findRun(runs, wanted);
  await admin("POST /errands/runs/{run}/cancel", { run: id }, { by: flags.by ?? whoAmI() });
  const run = await followRun(admin, id);
  report(flags, run, describeRun(run));
}

/** Polls the short form, and fetches the report, which grows with the fleet, once. */
export async function followRun(admin: AdminClient, id: string): Promise<ErrandRun> {
  await follow(async () => {
    const { state, description } = await admin("GET /errands/runs/{run}/progress", { run: id });
    return { state: state === "cancelled" ? "failed" : state, description };
  });
  return admin("GET /errands/runs/{run}", { run: id });
}

export function describeOutcomes({ instances, description }: ErrandOutcomes, mood = ""): string {
  const rows = instances.map(({ id, name, state, at, canary, detail }) => {
    const outcome = state === "failed" && mood ? "would fail" : `${mood}${state}`;
    return [name ?? id, `${outcome}${canary ? " (canary)" : ""}`, at ? `for ${at}: ${detail}` : detail];
  });
  return [table(rows), description].filter(Boolean).join("\n\n");
}

export function shortId(id: string): string {
  return id.slice(0, 8);
}

/** In a container the user may have no entry in /etc/passwd. */
export function whoAmI(): string {
  try {
    return `${process.env.SUDO_USER || userInfo().username}@${hostname()}`;
  } catch {
    return `uid ${process.getuid?.()}@${hostname()}`;
  }
}

function describeRun(run: ErrandRun): string {
  const given = Object.entries(run.options).filter(([, value]) => value !== null);
  const facts = table([
    ["Run", run.id],
    ["Errand", `${run.errand} ${given.map(([key, value]) => `--${key.replaceAll("_", "-")} ${value}`).join(" ")}`],
    ["Started", `${run.created_at} by ${run.requested_by}`],
    ["State", run.state],
  ]);
  return `${facts}\n\n${describeOutcomes(run)}`;
}

function listRuns(admin: AdminClient): Promise<RunSummary[]> {
  return admin("GET /errands/runs", {});
}

function findRun(runs: RunSummary[], wanted: string): string {
  const matches = runs.filter(({ id }) => wanted !== "" && id.startsWith(wanted));
  return onlyRun(matches, `with an id that starts with ${JSON.stringify(wanted)}`);
}

function onlyRun([first, ...others]: RunSummary[], which: string): string {
  if (first && others.length === 0) return first.id;
  const message = first ? `There are ${others.length + 1} runs ${which}.` : `There is no run ${which}.`;
  throw new HowdahError("invalid", "NoSuchRun", message, { hint: 'Name one from "howdah errand list".' });
}
