// What the apps are doing now, and what has cost the most so far.
import { type AppSession, type MissingNodes, nodeChoice, queriesQuery, sessionPid } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { parseFlags } from "../parse-flags.ts";
import { type Cell, note, report, table } from "../terminal/output.ts";

const FLAGS = { node: "--node", pid: "--end", limit: "--limit" };
const SESSION_HEADER = ["PID", "NODE", "BINDING", "DATABASE", "STATE", "TRANSACTION", "BLOCKED BY", "QUERY"];
const QUERY_HEADER = ["TOTAL MS", "CALLS", "MEAN MS", "ROWS", "DATABASE", "QUERY"];
/** `--json` has the whole text. */
const QUERY_WIDTH = 200;

export async function sessions(
  instance: string,
  options: CommonOptions & { node?: string; end?: string },
): Promise<void> {
  const flags = nodeChoice.extend({ pid: sessionPid.optional() });
  const { pid, node } = parseFlags(flags, { node: options.node, pid: options.end }, FLAGS);
  const admin = await connectAdmin(options);
  if (pid !== undefined) {
    const params = { instance, pid: String(pid) };
    const ended = await admin("DELETE /instances/{instance}/sessions/{pid}", params, undefined, { node });
    return report(options, ended, ended.description);
  }
  const found = await admin("GET /instances/{instance}/sessions", { instance }, undefined, { node });
  const rows = found.sessions.map(sessionRow);
  report(options, found.sessions, rows.length > 0 ? table([SESSION_HEADER, ...rows]) : "No app is connected.");
  warnOf(found.missing);
}

export async function queries(
  instance: string,
  options: CommonOptions & { node?: string; limit?: string; reset?: boolean },
): Promise<void> {
  const { node, limit } = parseFlags(queriesQuery, { node: options.node, limit: options.limit }, FLAGS);
  const admin = await connectAdmin(options);
  if (options.reset) {
    const reset = await admin("DELETE /instances/{instance}/queries", { instance }, undefined, { node });
    report(options, reset, reset.description);
    return warnOf(reset.missing);
  }
  const found = await admin("GET /instances/{instance}/queries", { instance }, undefined, { node, limit });
  const rows = found.queries.map(({ total_ms, calls, mean_ms, rows, database, query }) => [
    ...[total_ms.toFixed(1), calls, mean_ms.toFixed(2)],
    ...[rows, database, oneLine(query)],
  ]);
  report(options, found.queries, rows.length > 0 ? table([QUERY_HEADER, ...rows]) : "No query has been counted yet.");
  warnOf(found.missing);
}

function sessionRow(session: AppSession): Cell[] {
  const { pid, node, binding, login, database, state, transaction_started_at: began, query } = session;
  const age = began && `${Math.max(0, Math.round((Date.now() - Date.parse(began)) / 1000))} s`;
  const blockers = [...session.blocked_by, ...session.blocked_by_other];
  const shown = blockers.length > 5 ? [...blockers.slice(0, 4), `${blockers.length - 4} more`] : blockers;
  return [pid, node, binding ?? login, database, state, age, shown.join(", ") || null, oneLine(query)];
}

function oneLine(query: string | null): string | null {
  const line = query?.replace(/\s+/g, " ").trim() || null;
  return line && line.length > QUERY_WIDTH ? `${line.slice(0, QUERY_WIDTH - 1)}…` : line;
}

function warnOf(missing: MissingNodes): void {
  for (const { node, reason } of missing) note(`warning: ${node} is left out. ${reason}`);
}
