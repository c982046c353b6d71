// The PgBouncers in front of this primary. It tells them who may log in, and pauses them before it steps down, so a
// pause needs no control plane and cannot outlast its reason.
import type { IncomingMessage } from "node:http";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import {
  POOLER_PATIENCE_HEADER,
  POOLER_PROTOCOL,
  type PoolerOrder,
  poolerLogin,
  poolerOrder,
  poolerReceipt,
  tryParseJson,
} from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import type { AgentView } from "../agent-view.ts";
import type { Parachute } from "../parachute/parachute.ts";
import { IS_APP_DATABASE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { FURTHER_DATABASE } from "./declared.ts";

type PooledAgent = Pick<AgentView, "state" | "node" | "events" | "serves"> & { parachute: Pick<Parachute, "status"> };

/** Apps can change their own passwords, of which the agent hears nothing. */
const REFRESH_MS = 10_000;
/** What a pooler may take beyond its own wait for transactions. */
const MARGIN_MS = 2000;

const LOGINS = "SELECT rolname AS name, rolpassword AS verifier FROM pg_authid WHERE rolcanlogin ORDER BY 1";
/** Those that a binding with CREATEDB has made are for tests, and come and go, so they take no share from the others. */
const DATABASES = `
  SELECT json_build_object('count', declared + 1, 'come_and_go', may_create) AS databases
  FROM (SELECT count(*) AS present, count(*) FILTER (
    WHERE shobj_description(oid, 'pg_database') = '${FURTHER_DATABASE}' AND datname <> $1) AS declared FROM pg_database WHERE ${IS_APP_DATABASE}) AS counts,
    (SELECT count(*) > 0 AS may_create FROM pg_authid WHERE rolcreatedb AND NOT rolsuper) AS logins
  WHERE present > 1 OR may_create`;

interface Pooler {
  patienceMs: number;
  /** The latest revision that it has carried out. */
  done: number;
  sendOrder(): void;
}

export class Poolers {
  readonly #linked = new Set<Pooler>();
  #revision = 0;
  #pausedFor: "handover" | "shutdown" | null = null;

  /** Takes a connection whose TLS handshake has proven that it comes from this instance. */
  accept(agent: PooledAgent, { headers }: IncomingMessage, socket: Duplex): void {
    const { server } = agent.node;
    const hangUp = (): void => void socket.destroy();
    if (!server || !agent.serves() || socket.destroyed) {
      hangUp();
      return;
    }
    const send = (access: Pick<PoolerOrder, "logins" | "databases">, revision: number): void => {
      const read_only = agent.parachute.status().parachute !== null;
      const order: PoolerOrder = { revision, pause: this.#pausedFor !== null, ...access, read_only };
      socket.write(`${JSON.stringify(order)}\n`);
    };
    const pooler: Pooler = {
      patienceMs: Number(headers[POOLER_PATIENCE_HEADER]) || 0,
      done: -1,
      sendOrder: () => {
        const revision = this.#revision;
        readAccess(server).then((access) => send(access, revision), hangUp);
      },
    };
    const review = (): void => (agent.serves() ? this.#resumeIfCalledOff(agent) : hangUp());
    const refresh = setInterval(pooler.sendOrder, REFRESH_MS);
    // One whose machine has died would otherwise hold up every pause and bind, until TCP gives up.
    const silence = setTimeout(hangUp, REFRESH_MS + pooler.patienceMs + MARGIN_MS);
    agent.events.on("change", review);
    socket.on("end", hangUp).on("close", () => {
      clearInterval(refresh);
      clearTimeout(silence);
      agent.events.off("change", review);
      this.#linked.delete(pooler);
    });
    createInterface({ input: socket })
      .on("error", hangUp)
      .on("line", (line) => {
        silence.refresh();
        pooler.done = revisionIn(line) ?? pooler.done;
      });
    socket.write(`HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: ${POOLER_PROTOCOL}\r\n\r\n`);
    this.#resumeIfCalledOff(agent);
    this.#linked.add(pooler);
    pooler.sendOrder();
  }

  /** Returns once no pooled transaction is open, or the poolers have waited for them as long as they may. */
  pause(reason: "handover" | "shutdown", signal?: AbortSignal): Promise<void> {
    this.#pausedFor = reason;
    return this.update(signal);
  }

  /** Returns once every pooler acts on the present logins. One that hangs is not waited for beyond its patience. */
  async update(signal?: AbortSignal): Promise<void> {
    const revision = this.#announce();
    const startedAtMs = performance.now();
    const isSettled = ({ done, patienceMs }: Pooler): boolean =>
      done >= revision || performance.now() - startedAtMs > patienceMs + MARGIN_MS;
    const onTimeout = (): Error => new Error("The poolers do not answer.");
    await waitFor(() => [...this.#linked].every(isSettled), { timeoutMs: Infinity, intervalMs: 2, signal, onTimeout });
  }

  #resumeIfCalledOff({ state: { role } }: PooledAgent): void {
    if (this.#pausedFor !== "handover" || (role.kind === "leader" && role.handover)) return;
    this.#pausedFor = null;
    this.#announce();
  }

  #announce(): number {
    this.#revision++;
    for (const pooler of this.#linked) pooler.sendOrder();
    return this.#revision;
  }
}

/** The logins are those of bindings alone. */
async function readAccess(server: Server): Promise<Pick<PoolerOrder, "logins" | "databases">> {
  const session = await server.session();
  const logins = (await session.run(LOGINS)).flatMap((row) => poolerLogin.safeParse(row).data ?? []);
  const [several] = await session.rows(poolerOrder.pick({ databases: true }), DATABASES, [
    server.config.properties.postgresql.database,
  ]);
  return { logins, ...several };
}

function revisionIn(line: string): number | null {
  return poolerReceipt.safeParse(tryParseJson(line)).data?.revision ?? null;
}
