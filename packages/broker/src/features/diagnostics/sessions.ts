import { type AppSession, type EndedSession, HowdahError, type SessionList } from "@howdah/contracts";
import type { InstanceDeps } from "../../broker.ts";
import { bindings } from "../../store/bindings.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import type { Instance } from "../../store/instances.ts";
import { type Audience, askNodes } from "./ask.ts";

/** `node` is an id or an index. */
interface SessionFilter {
  node?: string | undefined;
  pid?: number;
}

export async function sessionsOf(
  broker: InstanceDeps,
  instance: Instance,
  { node, pid }: SessionFilter,
  audience: Audience,
): Promise<SessionList> {
  const [{ answers, missing }, known] = await Promise.all([
    askNodes(broker, instance, "sessions", node, () => ({ pid })),
    bindings(broker.db).where({ deployment: instance.deployment }).select("id", "role"),
  ]);
  const bindingOf = new Map<string | null, string>(known.map(({ id, role }) => [role, id]));
  const sessions = answers.flatMap(({ node, answer }) =>
    answer.map(({ pid, ...session }) => ({
      pid,
      node,
      binding: bindingOf.get(session.login) ?? null,
      ...session,
      query: audience === "reader" ? null : session.query,
    })),
  );
  return { sessions: inOrderOfInterest(sessions), missing };
}

/** Each node has pids of its own, so `node` is needed when two have the same. */
export async function requireSession(
  broker: InstanceDeps,
  instance: Instance,
  filter: SessionFilter & { pid: number },
): Promise<AppSession> {
  const { sessions, missing } = await sessionsOf(broker, instance, filter, "developer");
  const [session, ...others] = sessions;
  if (!session) {
    const hint = ["It may have ended already.", ...missing.map(({ reason }) => reason)].join(" ");
    throw new HowdahError("not-found", "NoSuchSession", `No app has a session with the pid ${filter.pid}.`, { hint });
  }
  if (others.length === 0) return session;
  const message = `${sessions.map(({ node }) => node).join(" and ")} each have a session with the pid ${filter.pid}.`;
  throw new HowdahError("conflict", "AmbiguousSession", message, { hint: "Name the node, with --node or ?node=." });
}

/** The audit trail is open to read-only visitors, so it names the session and not its query. */
export function endSession(
  broker: InstanceDeps,
  instance: Instance,
  { requestedBy, ...filter }: SessionFilter & { pid: number; requestedBy: string },
): Promise<EndedSession> {
  const event = { deployment: instance.deployment, actor: requestedBy, action: "end-session" };
  return recordingRefusal(broker.db, event, async () => {
    const { pid, node, binding, login, connected_at } = await requireSession(broker, instance, filter);
    await askNodes(broker, instance, "end_session", node, () => ({ pid, connected_at }));
    const owner = binding === null ? `the login ${login ?? "that was dropped"}` : `the binding ${binding}`;
    const description = `Ended session ${pid} of ${owner} on ${node}.`;
    await recordEvent(broker.db, { ...event, outcome: "succeeded", detail: description });
    return { pid, node, binding, description };
  });
}

/** The sessions at the head of a queue for a lock, those that wait, and then the oldest transactions. */
function inOrderOfInterest(sessions: AppSession[]): AppSession[] {
  const blockers = new Set(sessions.flatMap(({ node, blocked_by }) => blocked_by.map((pid) => `${node} ${pid}`)));
  const rankOf = ({ node, pid, blocked_by, blocked_by_other }: AppSession): number => {
    if (blocked_by.length + blocked_by_other.length > 0) return 1;
    return blockers.has(`${node} ${pid}`) ? 0 : 2;
  };
  const startOf = ({ transaction_started_at: at }: AppSession): number =>
    at === null ? Number.MAX_SAFE_INTEGER : Date.parse(at);
  return sessions.toSorted((a, b) => rankOf(a) - rankOf(b) || startOf(a) - startOf(b) || a.pid - b.pid);
}
