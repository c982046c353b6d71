// They show the apps' data, so they are on the peer port alone, which the password for metrics does not open.
import { DIAGNOSTICS, type Diagnostic, type DiagnosticAnswer, HowdahError } from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import type { NodeService } from "../node-service.ts";
import type { Session } from "../postgres/session.ts";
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
  logs: ({ config }, body) => queue.run("log", () => readLog(config, DIAGNOSTICS.logs.request.parse(body))),
  async sessions(service, body) {
    const request = DIAGNOSTICS.sessions.request.parse(body);
    return redactQueries(service, await connected(service, (session) => listSessions(session, request)));
  },
  end_session(service, body) {
    const request = DIAGNOSTICS.end_session.request.parse(body);
    return connected(service, (session) => {
      // Such a primary ends the apps' sessions by itself, under a stricter rule for their commits.
      if (!service.agent?.state.postgres?.writable || service.agent.serves()) return endSession(session, request);
      throw new HowdahError("unavailable", "NotPrimary", `${service.config.node_id} is a primary that is blocked.`, {
        hint: "It ends each session as soon as that is safe.",
      });
    });
  },
  queries: async (service) => redactQueries(service, await connected(service, listQueries)),
  reset_queries: (service) => connected(service, resetQueries),
};

export const DIAGNOSTIC_ROUTES = Object.entries(HANDLERS).map(([name, handler]): [string, Handler<unknown>] => [
  `/v1/${name}`,
  handler,
]);

/** Takes one of the connections that PostgreSQL reserves for superusers, so apps that hold all others are no obstacle. */
function connected<T>({ agent, config }: Service, work: (session: Session) => Promise<T>): Promise<T> {
  return queue.run("connection", async () => {
    const server = agent?.state.postgres?.observation?.open ? agent.node.server : null;
    if (!server) throw new HowdahError("unavailable", "NotOpen", `PostgreSQL on ${config.node_id} takes no queries.`);
    const session = await server.connect();
    try {
      await session.run(`SET statement_timeout = ${STATEMENT_TIMEOUT_MS}`);
      return await work(session);
    } finally {
      session.close();
    }
  });
}

function redactQueries<Row extends { query: string | null }>({ config }: Service, rows: Row[]): Row[] {
  const redact = redactor(config);
  return rows.map((row) => ({ ...row, query: redact(row.query ?? "") }));
}
