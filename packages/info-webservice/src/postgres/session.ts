import { Socket } from "node:net";
import { TUNABLES, type Tunable, tunablesOf } from "@howdah/contracts";
import pg from "pg";
import type { ZodType } from "zod";
import * as z from "zod";
import { SUPERUSER } from "./roles.ts";

const TOO_MANY_CONNECTIONS = "53300";

const named = z.object({ name: z.string() });

/**
 * Settings given at login outrank the manifest's and those that an app has stored for its database or a role. These are
 * all that could keep a session from working.
 */
const FIXED_SETTINGS: Settings = {
  default_transaction_isolation: "read committed",
  default_transaction_read_only: "off",
  idle_in_transaction_session_timeout: "0",
  idle_session_timeout: "0",
  jit: "off",
  local_preload_libraries: "",
  lock_timeout: "0",
  role: "none",
  search_path: "pg_catalog",
  statement_timeout: "0",
  synchronous_commit: "local",
};

/** PostgreSQL refuses a login that gives one of these without the right to. */
export const SUPERUSER_SETTINGS: Settings = {
  // Logs and pg_stat_statements would otherwise hold the text of ALTER ROLE ... PASSWORD.
  ...neutralValues(TUNABLES, "superuser"),
  log_min_error_statement: "panic",
};

export type Settings = Record<string, string>;

export interface Login {
  user: string;
  database: string;
  settings: Settings;
}

/** A running PostgreSQL: the node's own, or one on a copy of the data. */
export interface Postgres {
  readonly major: number;
  /** Only apps/connect.ts may make a login for an app's database. */
  open(login: Login): Promise<Session>;
}

export function fixedSettings(major: number): Settings {
  return { ...FIXED_SETTINGS, ...(major >= 17 && { transaction_timeout: "0" }) };
}

/** For any role in the database `postgres`: no parameter of the instance reaches its session. */
export function ownSettings(major: number): Settings {
  return { ...neutralValues(tunablesOf(major), "user"), ...fixedSettings(major) };
}

function neutralValues(tunables: [string, Tunable][], wanted: Tunable["context"]): Settings {
  return Object.fromEntries(
    tunables.flatMap(([name, { context, neutral }]) => (context === wanted && neutral ? [[name, neutral]] : [])),
  );
}

/** The superuser in the database `postgres`, which no app can change. */
export function ownLogin(major: number): Login {
  return { user: SUPERUSER, database: "postgres", settings: { ...ownSettings(major), ...SUPERUSER_SETTINGS } };
}

export async function inOwnDatabase<T>(postgres: Postgres, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await postgres.open(ownLogin(postgres.major));
  return work(session).finally(() => session.close());
}

export function lacksConnection(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return error.code === TOO_MANY_CONNECTIONS;
  // A program gives no code.
  return error instanceof Error && /FATAL: +(remaining connection slots|sorry, too many clients)/.test(error.message);
}

/** In the form of PGOPTIONS. */
export function renderOptions(settings: Settings): string {
  return Object.entries(settings)
    .map(([name, value]) => `-c${name}=${value.replace(/[\s\\]/g, "\\$&")}`)
    .join(" ");
}

/** For PostgreSQL's client programs, which still need to be told where the server is. */
export function loginEnvironment({ user, database, settings }: Login): Record<string, string> {
  return { PGUSER: user, PGDATABASE: database, PGOPTIONS: renderOptions(settings) };
}

/** A connection to a PostgreSQL on this node, or to the source of an import. */
export class Session {
  closed = false;
  readonly #client: pg.Client;
  #queue: Promise<unknown> = Promise.resolve();

  static open(port: number, { user, database, settings }: Login): Promise<Session> {
    const options = renderOptions(settings);
    const stream = (): Socket => socketInWorkingFolder(port);
    return Session.over(new pg.Client({ user, database, application_name: "howdah_agent", options, stream }));
  }

  /** Connects `client`. */
  static async over(client: pg.Client): Promise<Session> {
    const session = new Session(client);
    await client.connect().catch((error: unknown) => {
      session.close();
      throw error;
    });
    return session;
  }

  private constructor(client: pg.Client) {
    this.#client = client;
    this.#client.on("error", () => this.close()).on("end", () => this.close());
  }

  /** Statements run one at a time, in the order given. One with a `name` is planned only once. */
  run(statement: string | { name: string; text: string }, values: unknown[] = []): Promise<unknown[]> {
    const query = typeof statement === "string" ? { text: statement } : statement;
    return this.#enqueue({ ...query, values }).then(({ rows }) => rows);
  }

  /** Gives the query's column `name`. */
  async names(query: Parameters<Session["run"]>[0], values?: unknown[]): Promise<string[]> {
    return (await this.run(query, values)).map((row) => named.parse(row).name);
  }

  async rows<T>(schema: ZodType<T>, statement: Parameters<Session["run"]>[0], values?: unknown[]): Promise<T[]> {
    return z.array(schema).parse(await this.run(statement, values));
  }

  /** Gives the number of rows that the statement handled. */
  async count(text: string): Promise<number> {
    return (await this.#enqueue({ text })).rowCount ?? 0;
  }

  /** Sends the statements in one message, and gives the number of rows that each handled. */
  async counts(statements: string[]): Promise<number[]> {
    return [await this.#enqueue({ text: statements.join(";\n") })].flat().map(({ rowCount }) => rowCount ?? 0);
  }

  async row<T>(schema: ZodType<T>, statement: Parameters<Session["run"]>[0], values?: unknown[]): Promise<T> {
    return schema.parse((await this.run(statement, values))[0]);
  }

  /** Rolls back if `work` throws. */
  async transaction<T>(work: () => Promise<T>): Promise<T> {
    await this.run("BEGIN");
    try {
      const result = await work();
      await this.run("COMMIT");
      return result;
    } catch (error) {
      await this.run("ROLLBACK").catch(() => this.close());
      throw error;
    }
  }

  /** Fails the statement in hand, without cancelling it: a cancelled wait for standbys would look like a commit. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#client.end().catch(() => {});
  }

  #enqueue(query: pg.QueryConfig): Promise<pg.QueryResult> {
    const result = this.#queue.then(() => this.#client.query(query));
    this.#queue = result.catch(() => {});
    return result;
  }
}

/** A socket's path may hold only about 100 bytes, so the agent works in the socket's folder and names it from there. */
function socketInWorkingFolder(port: number): Socket {
  const socket = new Socket();
  const connect = socket.connect.bind(socket);
  socket.connect = () => connect({ path: `./.s.PGSQL.${port}` });
  return socket;
}
