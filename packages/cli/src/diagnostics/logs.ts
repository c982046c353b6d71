import { setTimeout as sleep } from "node:timers/promises";
import {
  describeError,
  HowdahError,
  type LogEntry,
  type LogPage,
  logQuery,
  MAX_LOG_ENTRIES,
  zonedTime,
} from "@howdah/contracts";
import { connectAdmin, type Query } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { parseFlags } from "../parse-flags.ts";
import { note, print, report } from "../terminal/output.ts";

interface LogOptions extends CommonOptions {
  node?: string;
  since?: string;
  level?: string;
  limit?: string;
  follow?: boolean;
}

const FOLLOW_MS = 500;
const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const FLAGS = { node: "--node", level: "--level", limit: "--limit" };

export async function logs(instance: string, options: LogOptions): Promise<void> {
  const given = { node: options.node, level: options.level, limit: options.limit };
  const { node, level, limit } = parseFlags(logQuery, given, FLAGS);
  const since = options.since === undefined ? undefined : parseSince(options.since);
  const admin = await connectAdmin(options);
  const warn = warner();
  const read = async (query: Query): Promise<LogPage> => {
    const page = await admin("GET /instances/{instance}/logs", { instance }, undefined, { node, level, ...query });
    warn(page.missing.map(({ reason }) => `${reason} Its entries are missing.`));
    return page;
  };
  const readOn = ({ after }: LogPage): Promise<LogPage> => read({ after, limit: MAX_LOG_ENTRIES });

  const collected: LogEntry[] = [];
  const show = ({ entries }: LogPage): void => {
    if (options.json && !options.follow) collected.push(...entries);
    else if (entries.length > 0)
      print(entries.map((each) => (options.json ? JSON.stringify(each) : format(each))).join("\n"));
  };
  let page = await read({ since, limit });
  show(page);
  // Up to the present only: the log of a busy instance never ends.
  const now = new Date().toISOString();
  while (since && !options.limit && page.has_more && (page.entries.at(-1)?.at ?? "") <= now) {
    page = await readOn(page);
    show(page);
  }
  if (options.json && !options.follow) report(options, collected, "");

  // Standard output closes when a reader such as `head` has seen enough.
  let isRead = options.follow ?? false;
  process.stdout.once("error", () => {
    isRead = false;
  });
  while (isRead) {
    if (!page.has_more) await sleep(FOLLOW_MS);
    page = await readOn(page).catch((error: unknown) => {
      // An incident may take all nodes or the broker away for a while.
      if (!(error instanceof HowdahError && error.kind === "unavailable")) throw error;
      warn([`${describeError(error)} Still trying.`]);
      return { ...page, entries: [], has_more: false };
    });
    show(page);
  }
}

/** Further lines are indented, so that no message can pass for an entry of its own. */
function format({ at, node, level, pid, message }: LogEntry): string {
  const text = message.replaceAll("\t", "  ").replace(/\r?\n/g, "\n    ");
  return `${at} ${node} [${pid ?? "-"}] ${level}: ${text}`;
}

function parseSince(text: string): string {
  const [, count, unit = ""] = /^(\d{1,5})([smhd])$/.exec(text) ?? [];
  const unitMs = UNIT_MS[unit];
  const time = unitMs ? new Date(Date.now() - Number(count) * unitMs).toISOString() : zonedTime.safeParse(text).data;
  if (time) return time;
  const message = "--since must be a time with its zone, such as 2031-01-31T18:00:00Z, or 30s, 10m, 2h or 1d.";
  throw new HowdahError("invalid", "BadOption", message);
}

/** Gives a function that prints each warning once for as long as it lasts. */
function warner(): (warnings: string[]) => void {
  let lasting: string[] = [];
  return (warnings) => {
    for (const warning of warnings) if (!lasting.includes(warning)) note(`warning: ${warning}`);
    lasting = warnings;
  };
}
