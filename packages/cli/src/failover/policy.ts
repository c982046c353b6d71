import { HowdahError, type InstanceHookRuns, type PolicyChange, priority } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { type Cell, note, report, table } from "../terminal/output.ts";

const HEADER = ["TIME", "NODE", "TERM", "HOOK", "ABOUT", "RESULT", "TOOK", "LAST OUTPUT"];

export async function pause(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  reportChange(options, await admin("POST /instances/{instance}/pause", { instance }));
}

export async function resume(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  reportChange(options, await admin("POST /instances/{instance}/resume", { instance }));
}

export async function setPriority(instance: string, node: string, text: string, options: CommonOptions): Promise<void> {
  const body = { priority: parsePriority(text) };
  const admin = await connectAdmin(options);
  reportChange(options, await admin("PUT /instances/{instance}/nodes/{node}/priority", { instance, node }, body));
}

export async function failover(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const result = await admin("POST /instances/{instance}/failover", { instance });
  report(options, result, `${result.node} was elected, and serves as the primary.`);
}

export async function hooks(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await admin("GET /instances/{instance}/hooks", { instance });
  report(options, found, found.runs.length > 0 ? table([HEADER, ...found.runs.map(runRow)]) : "No hook has run.");
  for (const id of found.unreachable) note(`warning: ${id} does not answer, so its runs are missing.`);
}

function parsePriority(text: string): number | null {
  if (text === "default") return null;
  if (/^\d+$/.test(text) && priority.safeParse(Number(text)).success) return Number(text);
  throw new HowdahError("invalid", "BadPriority", `${JSON.stringify(text)} is not a priority.`, {
    hint: 'Give a whole number from 0 to 1000, or "default".',
  });
}

function reportChange(options: CommonOptions, change: PolicyChange): void {
  for (const warning of change.warnings) note(`warning: ${warning}`);
  report(options, change, change.description);
}

function runRow(run: InstanceHookRuns["runs"][number]): Cell[] {
  const result = run.outcome === "failed" && run.exit_code !== null ? `exit code ${run.exit_code}` : run.outcome;
  const lastLine = run.output
    .split("\n")
    .at(-1)
    ?.replace(/\p{Cc}/gu, " ");
  return [run.at, run.node_id, run.term, run.hook, run.target, result, `${run.duration_ms} ms`, lastLine || null];
}
