// Keeps the apps' logins as they should be between two commands: those that were revoked without a primary stay out,
// roles that an unbind had to leave are dropped when they can be, and a lockout is reported. New databases and stored
// settings are made to work for them.

import { describeError } from "@howdah/contracts";
import { SerialQueue } from "@howdah/host";
import type { AgentView } from "../agent-view.ts";
import type { Conditions } from "../conditions.ts";
import { revokeLoans } from "../logical/guards.ts";
import { BINDING_PREFIX } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase } from "../postgres/session.ts";
import { describeUnreachable } from "./connect.ts";
import { describeLockout } from "./lockouts.ts";
import { revokeLogin } from "./logins.ts";
import { prepareDatabases } from "./prepare.ts";
import { removeRole } from "./remove-role.ts";
import { inheritSettings, SETTINGS_VERSION } from "./role-settings.ts";
import { endSessionsOf } from "./sessions.ts";

type ReviewingAgent = Pick<AgentView, "state" | "node" | "serves" | "record"> & { conditions: Conditions };

/** An attempt can hold up the apps' queries for as long as it waits for a lock. */
const REMOVAL_PAUSE_MS = 600_000;

const LOGINS_AMONG = "SELECT rolname AS name FROM pg_roles WHERE rolcanlogin AND rolname = ANY ($1)";
const WITHOUT_LOGIN = `SELECT rolname AS name FROM pg_roles WHERE NOT rolcanlogin AND starts_with(rolname, '${BINDING_PREFIX}')`;

/** Differs once a database or a role has come or gone. */
const OBJECTS_VERSION = {
  name: "objects_version",
  text: "SELECT concat((SELECT sum(oid::int8) FROM pg_database), ' ', (SELECT sum(oid::int8) FROM pg_authid)) AS name",
};

export class LoginReview {
  readonly #agent: ReviewingAgent;
  readonly #queue = new SerialQueue();
  #removalDueAtMs = 0;
  #prepared: { server: Server; version: string | undefined } | null = null;
  #failure = "";
  #settingsVersion: string | undefined;
  #nextPass: Promise<void> | null = null;

  constructor(agent: ReviewingAgent) {
    this.#agent = agent;
  }

  /** For new orders, and for each start of PostgreSQL. The refusal is written before any later change admits apps. */
  refuseRevoked(): void {
    const { node, state } = this.#agent;
    const revoked = Object.keys(state.orders.revoked ?? {});
    const { server } = node;
    if (!server || revoked.length === 0) return;
    const refuse = async (): Promise<void> => {
      await server.refuseLogins(revoked);
      if (!server.part.admitsApps) return;
      await server.awaitSettings();
      await inOwnDatabase(server, async (session) => {
        for (const role of revoked) await endSessionsOf(session, role);
      });
    };
    refuse().catch((error: unknown) => this.#agent.record(`A revoked login may still work: ${describeError(error)}`));
  }

  /** On an idle primary it takes two small queries on the agent's open connection. */
  review(): Promise<void> {
    return this.#queue.run("review", async () => {
      const server = await this.reviewLockout();
      if (!server) return;
      const session = await server.session();
      if (server.major === 14) await revokeLoans(session);
      const revoked = Object.keys(this.#agent.state.orders.revoked ?? {});
      for (const role of revoked.length > 0 ? await session.names(LOGINS_AMONG, [revoked]) : []) {
        await revokeLogin(server, role);
      }
      if (performance.now() < this.#removalDueAtMs) return;
      this.#removalDueAtMs = performance.now() + REMOVAL_PAUSE_MS;
      for (const role of await session.names(WITHOUT_LOGIN)) await removeRole(server, role);
    });
  }

  /** Apps make databases and roles unannounced. A failure is recorded once, and tried again at the next review. */
  prepareNewDatabases(): Promise<void> {
    return this.#queue.run("prepare", async () => {
      const server = this.#primary();
      if (!server) return this.#agent.conditions.set("unreachable-database", "warning", null);
      const [version] = await (await server.session()).names(OBJECTS_VERSION);
      if (this.#prepared?.server === server && this.#prepared.version === version) return;
      this.#agent.conditions.set("unreachable-database", "warning", await describeUnreachable(await server.session()));
      try {
        await prepareDatabases(server);
        this.#prepared = { server, version };
      } catch (error) {
        const failure = `A database is not ready for the bindings yet: ${describeError(error)}`;
        if (failure !== this.#failure && this.#primary()) this.#agent.record(failure);
        this.#failure = failure;
      }
    });
  }

  /** Returns once the logins have what was stored for their roles before the call. Callers that wait share one query. */
  passOnSettings(): Promise<void> {
    this.#nextPass ??= this.#queue.run("settings", async () => {
      this.#nextPass = null;
      const server = this.#primary();
      if (!server) return;
      const [version] = await (await server.session()).names(SETTINGS_VERSION);
      if (version === this.#settingsVersion) return;
      await inOwnDatabase(server, async (session) => {
        await session.run("SET lock_timeout = '1s'");
        await session.transaction(() => inheritSettings(session));
      });
      this.#settingsVersion = version;
    });
    return this.#nextPass;
  }

  /** Gives the server, if this node is the serving primary. */
  async reviewLockout(): Promise<Server | null> {
    const agent = this.#agent;
    const server = this.#primary();
    const lockout =
      server && (await describeLockout(await server.session(), server.config.properties.postgresql.database));
    agent.conditions.set("lockout", "problem", lockout);
    return server;
  }

  #primary(): Server | null {
    return this.#agent.serves() ? this.#agent.node.server : null;
  }
}
