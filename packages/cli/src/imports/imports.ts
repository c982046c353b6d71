import { setTimeout as sleep } from "node:timers/promises";
import { formatBytes, HowdahError, type ImportCheck, type ImportRequest, type ImportStatus } from "@howdah/contracts";
import { type AdminClient, connectAdmin } from "../client/admin-client.ts";
import { follow } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { askSecret } from "../terminal/interactive.ts";
import { report, table } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";

interface SourceOptions extends CommonOptions {
  online?: boolean;
  caFile?: string;
  database?: string;
  mapRole?: Record<string, string>;
}

/** Longer than the broker waits for the primary, which waits for the source. */
const PATIENCE_MS = 200_000;
/** Each look reaches the primary, which has better things to do. */
const PAUSE_MS = 150;
/** Each look costs the primary some of the CPU that these phases need. */
const LONG_PHASES = ["copying", "indexing", "catching-up", "comparing"];
const LONG_PAUSE_MS = 1000;

export async function check(instance: string, options: SourceOptions): Promise<void> {
  const request = await readRequest(instance, options);
  const admin = await connectAdmin(options, PATIENCE_MS);
  const found = await admin("POST /instances/{instance}/import/check", { instance }, request);
  const ok = found.findings.every(({ severity }) => severity !== "blocking");
  report(options, { ok, ...found }, describeCheck(found, ok));
  if (!ok) process.exitCode = 1;
}

export async function start(instance: string, options: SourceOptions): Promise<void> {
  const request = await readRequest(instance, options);
  const admin = await connectAdmin(options, PATIENCE_MS);
  await admin("POST /instances/{instance}/import", { instance }, request);
  const reached = await followImport(admin, instance, ({ phase }) => phase === "following");
  if (reached.finished_at) return reportEnding(options, reached, "succeeded");
  const next = `Stop the source's writers, and then run: ${suggest(options, "import", "cutover", instance)}`;
  report(
    options,
    reached,
    [...warningsOf(reached), `${instance} has caught up, and keeps following.`, next].join("\n"),
  );
}

export async function status(instance: string, options: CommonOptions): Promise<void> {
  const now = await (await connectAdmin(options))("GET /instances/{instance}/import", { instance });
  report(options, now, describeStatus(now));
}

export async function cutover(instance: string, options: CommonOptions & { wait?: boolean }): Promise<void> {
  const admin = await connectAdmin(options, PATIENCE_MS);
  const cut = await admin("POST /instances/{instance}/import/cutover", { instance });
  const now = options.wait && !cut.finished_at ? await followImport(admin, instance) : cut;
  const rest = now.finished_at
    ? [...warningsOf(now), now.description]
    : [`Materialized views are still being refreshed. See: ${suggest(options, "import", "status", instance)}`];
  report(options, now, [`Cut over. Point your apps at ${instance}.`, ...rest].join("\n"));
}

export async function cancel(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const asked = await admin("POST /instances/{instance}/import/cancel", { instance });
  if (asked.finished_at) return report(options, asked, `The import had ended already. ${asked.description}`);
  const ended = await followImport(admin, instance);
  reportEnding(options, ended, "cancelled");
  if (ended.cleanup_sql) process.exitCode = 1;
}

async function readRequest(
  instance: string,
  { online, caFile, database, mapRole }: SourceOptions,
): Promise<ImportRequest> {
  const hint = "Set HOWDAH_SOURCE_URI to it, or run this on a terminal to be asked.";
  if (/^postgres(ql)?:\/\//.test(instance)) {
    throw new HowdahError(
      "invalid",
      "BadSource",
      "The source's URI is no argument, since other users can read those.",
      { hint },
    );
  }
  const ca = caFile && (await (await import("../settings/certificates.ts")).readCertificates(caFile));
  const source_uri = process.env.HOWDAH_SOURCE_URI || (await askSecret("The source's URI"));
  if (!source_uri) throw new HowdahError("invalid", "BadSource", "The source's URI is missing.", { hint });
  return { source_uri, ca, online, database, role_map: mapRole };
}

/** Shows the steps until the import has ended, or is far enough. */
async function followImport(
  admin: AdminClient,
  instance: string,
  isFarEnough: (now: ImportStatus) => boolean = () => false,
): Promise<ImportStatus> {
  const { now } = await follow(async () => {
    const now = await admin("GET /instances/{instance}/import", { instance });
    const isOver = now.finished_at !== null || (isFarEnough(now) && !now.problem);
    if (!isOver) await sleep(LONG_PHASES.includes(now.phase ?? "") ? LONG_PAUSE_MS : PAUSE_MS);
    const description = now.problem ? `Trying again: ${now.problem}` : now.description;
    return { now, description, state: isOver ? "succeeded" : "in progress" } as const;
  });
  return now;
}

function reportEnding(options: CommonOptions, ended: ImportStatus, expected: ImportStatus["state"]): void {
  if (ended.state !== expected) throw new HowdahError("failed", "OperationFailed", ended.description);
  report(options, ended, [...(expected === "succeeded" ? warningsOf(ended) : []), ended.description].join("\n"));
}

function warningsOf({ warnings }: ImportStatus): string[] {
  return warnings.map((warning) => `Warning: ${warning}`);
}

function describeCheck({ source, findings }: ImportCheck, ok: boolean): string {
  const facts = source && [
    ["Source:", `PostgreSQL ${source.version}, ${formatBytes(source.bytes)}`],
    ["Tables:", source.tables],
    ["Extensions:", source.extensions.join(", ") || null],
    ["Roles:", source.roles.map((role) => `${role.source} -> ${role.target ?? "?"}`).join(", ") || null],
  ];
  return [
    ...(facts ? [table(facts)] : []),
    ...findings.map(
      ({ severity, message, cure }) => `${severity === "blocking" ? "Problem" : "Warning"}: ${message}\n  ${cure}`,
    ),
    ok ? "Nothing stands in the way." : "The import cannot start until each problem is solved.",
  ].join("\n\n");
}

function describeStatus(now: ImportStatus): string {
  const { source, online, lag_bytes, lag_ms, compared_at, schema_changes, problem, tables } = now;
  const lag =
    lag_bytes === null ? null : `${formatBytes(lag_bytes)}${lag_ms === null ? "" : `, ${Math.round(lag_ms)} ms`}`;
  const facts = Object.entries({
    "Source:": source && `${source} (${online ? "online" : "offline"})`,
    "Lag:": lag,
    "Rows compared:": compared_at,
    "Schema changed:": schema_changes.join(", "),
    "Trying again:": problem,
  }).filter(([, value]) => value);
  const rows = tables.map((each) => [
    each.name,
    each.state,
    each.copied_rows,
    Math.round(each.estimated_rows),
    formatBytes(each.bytes),
  ]);
  return [
    now.description,
    table(facts),
    warningsOf(now).join("\n"),
    rows.length > 0 && table([["TABLE", "STATE", "ROWS COPIED", "ESTIMATED", "SIZE"], ...rows]),
  ]
    .filter(Boolean)
    .join("\n\n");
}
