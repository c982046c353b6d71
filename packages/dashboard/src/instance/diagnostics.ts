// The tabs for an incident: the apps' sessions, their costliest queries, and PostgreSQL's log.
import {
  type Audience,
  endSession,
  hidePaths,
  logsOf,
  parseRequest,
  queriesOf,
  requireSession,
  resetQueries,
  sessionsOf,
} from "@howdah/broker";
import {
  type AppSession,
  describeError,
  HowdahError,
  type LogLevel,
  logQuery,
  type MissingNodes,
  sessionPid,
} from "@howdah/contracts";
import { type Badge, badge, type Tone } from "../badges.ts";
import { capitalize, formatDuration, formatNumber, plural } from "../format.ts";
import { type Query, withQuery } from "../paths.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { announcing, type Link } from "../rendering/page.ts";
import { pageOf } from "../rendering/paging.ts";
import type { InstanceContext, Tab, TabContext } from "./context.ts";

const LOG_ENTRIES = 100;
const QUERIES = 50;
/** A longer text is folded. */
const BRIEF_CHARACTERS = 240;
const BRIEF_LINES = 4;

const LEVEL_TONES: Partial<Record<LogLevel, Tone>> = { WARNING: "warn", ERROR: "bad", FATAL: "bad", PANIC: "bad" };
const LEVEL_FILTERS = [
  [undefined, "All levels"],
  ["warning", "Warnings"],
  ["error", "Errors"],
] as const;

const sessionsTab = diagnosticTab("/sessions", "Sessions", 2000, async (context) => {
  const { broker, instance, base, query } = context;
  const { sessions, missing } = await sessionsOf(broker, instance, {}, audienceOf(context));
  const [shown, pager] = pageOf(sessions, query.number("page"), (page) => withQuery(`${base}/sessions`, { page }));
  const rows = shown.map((session) => {
    const { pid, node, blocked_by, blocked_by_other, transaction_started_at: began } = session;
    const blocked = sessions.filter((other) => other.node === node && other.blocked_by.includes(pid)).length;
    return {
      ...session,
      owner: ownerOf(session),
      status: sessionBadge(session),
      waitsFor: [...blocked_by, ...blocked_by_other].join(", "),
      blocks: blocked > 0 ? badge(`Blocks ${plural(blocked, "session")}`, "bad", "lock") : null,
      age: began && formatDuration(Date.now() - Date.parse(began)),
      sql: folded(session.query),
      end: withQuery(`${base}/sessions/end`, { pid, node }),
    };
  });
  return { rows, pager, missing };
});

const queriesTab = diagnosticTab("/queries", "Queries", 5000, async (context) => {
  const { queries, missing } = await queriesOf(
    context.broker,
    context.instance,
    { limit: QUERIES },
    audienceOf(context),
  );
  const rows = queries.map((cost) => ({
    ...cost,
    sql: folded(cost.query),
    total: formatTime(cost.total_ms),
    mean: formatTime(cost.mean_ms),
    max: formatTime(cost.max_ms),
  }));
  return { rows, missing };
});

const logsTab = diagnosticTab("/logs", "Logs", 3000, async (context) => {
  const { broker, instance, base, query, cluster } = context;
  const [node, level, before] = ["node", "level", "before"].map((name) => query.text(name));
  const asked = parseRequest("query", logQuery, { node, level, before, limit: LOG_ENTRIES });
  const page = await logsOf(broker, instance, asked, audienceOf(context));
  const hrefOf = (change: Query): string => withQuery(`${base}/logs`, { node, level, ...change });
  const nodes = [undefined, ...cluster.nodes.map(({ id }) => id)].map(
    (id): Link => ({ label: id ?? "All nodes", href: hrefOf({ node: id }), current: id === node }),
  );
  return {
    rows: page.entries.toReversed().map((entry) => ({
      ...entry,
      key: [entry.node, entry.at, entry.pid].join("-"),
      tone: LEVEL_TONES[entry.level] ?? "neutral",
      text: folded(entry.message),
    })),
    nodes: cluster.nodes.length > 1 ? nodes : null,
    levels: LEVEL_FILTERS.map(
      ([each, label]): Link => ({ label, href: hrefOf({ level: each }), current: each === level }),
    ),
    earlier: page.has_more ? hrefOf({ before: page.before }) : null,
    latest: before ? hrefOf({}) : null,
    missing: page.missing,
  };
});

const endDialog: Dialog<InstanceContext> = {
  path: "/sessions/end",
  async ask(context, sent) {
    const filter = chosenSession(context);
    // After a refusal the session may be gone, and the refusal says so.
    const session = sent ? null : await requireSession(context.broker, context.instance, filter);
    return {
      title: `End session ${filter.pid}?`,
      view: "instance/ask-end-session",
      data: { session: session && { ...session, owner: ownerOf(session), sql: folded(session.query) } },
      button: "End session",
      dangerous: true,
      back: `${context.base}/sessions`,
    };
  },
  async submit(context) {
    const { broker, instance, visitor, base } = context;
    await endSession(broker, instance, { ...chosenSession(context), requestedBy: visitor.actor });
    return announcing(`${base}/sessions`, "session");
  },
};

const resetDialog: Dialog<InstanceContext> = {
  path: "/queries/reset",
  ask: ({ base }) => ({
    title: "Reset the query statistics?",
    view: "partials/explanation",
    data: { explanation: "Every node forgets its counts and starts anew. Apps notice nothing." },
    button: "Reset",
    back: `${base}/queries`,
  }),
  async submit({ broker, instance, visitor, base }) {
    await resetQueries(broker, instance, { requestedBy: visitor.actor });
    return announcing(`${base}/queries`, "queries");
  },
};

export const diagnosticTabs = [sessionsTab, queriesTab, logsTab];
export const diagnosticDialogs = [endDialog, resetDialog];

/** When no node can answer, the tab says why and keeps refreshing. */
function diagnosticTab(
  path: string,
  label: string,
  refreshMs: number,
  load: (context: TabContext) => Promise<{ missing: MissingNodes; rows: object[] }>,
): Tab {
  const explain = (error: unknown): object => {
    if (!(error instanceof HowdahError) || error.kind === "invalid") throw error;
    return { obstacle: hidePaths(describeError(error)) };
  };
  return {
    path,
    label,
    view: "instance/diagnostics",
    refreshMs,
    load: (context) => load(context).then((data) => ({ ...data, obstacle: null, list: `instance${path}` }), explain),
  };
}

function audienceOf({ visitor }: InstanceContext): Audience {
  return visitor.mayChange ? "developer" : "reader";
}

function chosenSession({ query }: InstanceContext): { pid: number; node: string | undefined } {
  return { pid: parseRequest("pid", sessionPid, query.number("pid")), node: query.text("node") };
}

function ownerOf({ binding, login }: AppSession): string {
  return binding ?? login ?? "A dropped login";
}

function sessionBadge({ state, blocked_by, blocked_by_other }: AppSession): Badge {
  if (blocked_by.length + blocked_by_other.length > 0) return badge("Blocked", "warn", "clock");
  if (state === "active") return badge("Active", "good", "play");
  return badge(capitalize(state), state.startsWith("idle in") ? "warn" : "neutral");
}

/** `whole` is null when `brief` is all of it. */
function folded(text: string | null): { brief: string; whole: string | null } | null {
  if (text === null) return null;
  const brief = text.slice(0, BRIEF_CHARACTERS).split("\n", BRIEF_LINES).join("\n");
  return { brief, whole: brief === text ? null : text };
}

function formatTime(milliseconds: number): string {
  if (milliseconds < 1) return `${milliseconds.toFixed(2)} ms`;
  if (milliseconds < 1000) return `${formatNumber(milliseconds)} ms`;
  return milliseconds < 60_000 ? `${formatNumber(milliseconds / 1000)} s` : formatDuration(milliseconds);
}
