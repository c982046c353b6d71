// They show the apps' data, so they are on the peer port alone, which the password for metrics does not open.
import {
  asSentence,
  DIAGNOSTICS,
  type Diagnostic,
  type DiagnosticAnswer,
  describeError,
  HowdahError,
} from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import type { NodeService } from "../node-service.ts";
import { inOwnDatabase, lacksConnection, type Session } from "../postgres/session.ts";
import { readLog } from "./log.ts";
import { listQueries, resetQueries } from "./queries.ts";
import { redactor } from "./redact.ts";
import { endSession, listSessions } from "./sessions.ts";

type Service = Pick<NodeService, "agent" | "config">;
type Handler<Answer> = (service: Service, body: unknown) => Promise<Answer>;

/** Less than the control plane waits for an answer. */
const STATEMENT_TIMEOUT_MS = 4000;

/** However many people look, they cost the node one reader of its log and one connection. */
const queue = new SerialQueue();

const HANDLERS: { [Name in Diagnostic]: Handler<DiagnosticAnswer<Name>> } = {
  logs: ({ config }, body) => inTurn("log", () => readLog(config, DIAGNOSTICS.logs.request.parse(body))),
  async sessions(service, body) {
    const request = DIAGNOSTICS.sessions.request.parse(body);
    const sessions = await connected(service, (session) => listSessions(session, request), { isBrief: true });
    return redactQueries(service, sessions);
  },
  end_session(service, body) {
    const request = DIAGNOSTICS.end_session.request.parse(body);
    const end = (session: Session): Promise<null> => {
      // A blocked primary ends the apps' sessions by itself, under a stricter rule for their commits.
      if (!service.agent?.state.postgres?.writable || service.agent.serves()) return endSession(session, request);
      throw new HowdahError("unavailable", "NotPrimary", `${service.config.node_id} is a primary that is blocked.`, {
        hint: "It ends each session as soon as that is safe.",
      });
    };
    return connected(service, end, { isBrief: true });
  },
  queries: async (service) => redactQueries(service, await connected(service, listQueries)),
  reset_queries: (service) => connected(service, resetQueries),
};

export const DIAGNOSTIC_ROUTES = Object.entries(HANDLERS).map(([name, handler]): [string, Handler<unknown>] => [
  `/v1/${name}`,
  handler,
]);

/**
 * Takes one of the connections that PostgreSQL reserves for superusers. A crowd of logins that have yet to be refused
 * can hold those too. Work that `isBrief` then goes through the agent's standing session, which the election needs.
 */
function connected<T>(
  { agent, config }: Service,
  work: (session: Session) => Promise<T>,
  { isBrief = false } = {},
): Promise<T> {
  return inTurn("connection", async () => {
    const server = agent?.state.postgres?.observation?.open ? agent.node.server : null;
    if (!server) throw new HowdahError("unavailable", "NotOpen", `PostgreSQL on ${config.node_id} takes no queries.`);
    try {
      return await inOwnDatabase(server, async (session) => {
        await session.run(`SET statement_timeout = ${STATEMENT_TIMEOUT_MS}`);
        return work(session);
      });
    } catch (error) {
      if (error instanceof HowdahError) throw error;
      if (isBrief && lacksConnection(error)) return work(await server.session());
      const message = `PostgreSQL on ${config.node_id} gave no answer: ${asSentence(describeError(error))}`;
      throw new HowdahError("unavailable", "NotOpen", message);
    }
  });
}

/** Drops work whose caller has given up, so that a flood of requests ends when it stops. */
function inTurn<T>(resource: string, work: () => Promise<T>): Promise<T> {
  const askedAtMs = performance.now();
  return queue.run(resource, () => {
    if (performance.now() - askedAtMs < STATEMENT_TIMEOUT_MS) return work();
    throw new HowdahError("unavailable", "NodeBusy", "The node is busy with other such requests.", {
      hint: "Try again.",
    });
  });
}

function redactQueries<Row extends { query: string | null }>({ config }: Service, rows: Row[]): Row[] {
  const redact = redactor(config);
  return rows.map((row) => ({ ...row, query: redact(row.query ?? "") }));
}
