// Merges the nodes' logs by time. A cursor holds a position in each node's log, so that following it skips and repeats
// nothing, whatever their clocks say.
import {
  type DiagnosticAnswer,
  type DiagnosticRequest,
  HowdahError,
  type LogEntry,
  type LogPage,
  type LogQuery,
  logPosition,
  tryParseJson,
} from "@howdah/contracts";
import * as z from "zod";
import type { ClusterDeps } from "../../broker.ts";
import type { Instance } from "../../store/instances.ts";
import { type Audience, askNodes } from "./ask.ts";
import { messageFor } from "./log-messages.ts";

/** `since` stands in for the position of a node that has not answered yet. */
const cursorSchema = z.object({ since: z.iso.datetime(), positions: z.record(z.string(), logPosition) });
type Cursor = z.infer<typeof cursorSchema>;

type Excerpt = { node: string; answer: DiagnosticAnswer<"logs"> };
type Direction = DiagnosticRequest<"logs">["direction"];

const LEVELS = { any: "DEBUG", warning: "WARNING", error: "ERROR" } as const;

export async function logsOf(
  broker: ClusterDeps,
  instance: Instance,
  query: LogQuery,
  audience: Audience,
): Promise<LogPage> {
  const direction = query.since === undefined && query.after === undefined ? "backward" : "forward";
  const given = query.after ?? query.before;
  const since = new Date(query.since ?? Date.now()).toISOString();
  const from = given === undefined ? { since, positions: {} } : decode(given);
  const { answers, missing } = await askNodes(broker, instance, "logs", query.node, (node) => {
    const position = from.positions[node];
    const start = position === undefined && direction === "forward" ? { since: from.since } : { position };
    return { direction, ...start, level: LEVELS[query.level ?? "any"], limit: query.limit };
  });
  const { entries, before, after, has_more } = mergeExcerpts(answers, direction, query.limit);
  const cursorAt = (positions: Cursor["positions"]): string =>
    encode({ since: from.since, positions: { ...from.positions, ...positions } });
  return {
    entries: entries.map((entry) => ({
      ...entry,
      // Under another log_line_prefix, the start of a message can be taken for it.
      application: audience === "reader" ? null : entry.application,
      message: messageFor(audience, entry.message),
    })),
    before: cursorAt(before),
    after: cursorAt(after),
    has_more,
    missing,
  };
}

/** Takes up to `limit` entries from the end that was read first, and gives each node's positions around them. */
function mergeExcerpts(
  excerpts: Excerpt[],
  direction: Direction,
  limit: number,
): { entries: LogEntry[]; before: Cursor["positions"]; after: Cursor["positions"]; has_more: boolean } {
  const all = excerpts.flatMap(withSortKeys).sort((a, b) => a.sortMs - b.sortMs);
  const inReadingOrder = direction === "forward" ? all : all.toReversed();
  // Past the end of an excerpt that was cut short, the other nodes' entries would show without that node's.
  const cutOffs = excerpts
    .filter(({ answer }) => answer.has_more && answer.entries.length > 0)
    .map(({ node }) => inReadingOrder.findLastIndex(({ entry }) => entry.node === node) + 1);
  const count = Math.min(limit, ...cutOffs);
  const entries = (direction === "forward" ? all.slice(0, count) : all.slice(-count)).map(({ entry }) => entry);
  const before: Cursor["positions"] = {};
  const after: Cursor["positions"] = {};
  for (const { node, answer } of excerpts) {
    const taken = entries.filter((entry) => entry.node === node).length;
    const first = direction === "forward" ? 0 : answer.entries.length - taken;
    before[node] = first === 0 ? answer.start : (answer.entries[first]?.position ?? answer.end);
    after[node] = answer.entries[first + taken]?.position ?? answer.end;
  }
  return { entries, before, after, has_more: all.length > count || excerpts.some(({ answer }) => answer.has_more) };
}

/** Two sessions may write in another order than they read the clock. The keys keep the node's own order. */
function withSortKeys({ node, answer }: Excerpt): { sortMs: number; entry: LogEntry }[] {
  let sortMs = 0;
  return answer.entries.map(({ position: _, at, ...rest }) => {
    sortMs = Math.max(sortMs, Date.parse(at));
    return { sortMs, entry: { at, node, ...rest } };
  });
}

function encode(cursor: Cursor): string {
  return Buffer.from(JSON.stringify(cursor)).toString("base64url");
}

function decode(text: string): Cursor {
  const parsed = cursorSchema.safeParse(tryParseJson(Buffer.from(text, "base64url").toString()));
  if (parsed.success) return parsed.data;
  throw new HowdahError("invalid", "BadRequest", "The cursor is not one that an earlier answer has given.", {
    hint: "Leave it out to get the latest entries.",
  });
}
