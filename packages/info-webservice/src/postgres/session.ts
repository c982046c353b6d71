import { Socket } from "node:net";
import pg from "pg";
import type { ZodType } from "zod";
import * as z from "zod";
import { SUPERUSER } from "./roles.ts";

const named = z.object({ name: z.string() });

/** These outrank whatever a developer has set for the database, and what the manifest sets for apps. */
const FIXED_SETTINGS = {
  default_transaction_isolation: "read\\ committed",
  default_transaction_read_only: "off",
  idle_in_transaction_session_timeout: 0,
  idle_session_timeout: 0,
  jit: "off",
  lock_timeout: 0,
  log_min_duration_statement: -1,
  log_min_error_statement: "panic",
  log_statement: "none",
  role: "none",
  search_path: "pg_catalog",
  statement_timeout: 0,
};

/** In the form of PGOPTIONS. */
export function sessionOptions(more: Record<string, string>): string {
  const settings = Object.entries({ ...FIXED_SETTINGS, ...more });
  return settings.map(([name, value]) => `-c ${name}=${value}`).join(" ");
}

export interface SessionOptions {
  port: number;
  database: string;
  /** With "on" a commit waits for a majority, for as long as that takes. */
  synchronousCommit: "on" | "local";
}

/** A superuser's connection to this node's PostgreSQL. */
export class Session {
  closed = false;
  readonly #client: pg.Client;
  #queue: Promise<unknown> = Promise.resolve();

  static async open(options: SessionOptions): Promise<Session> {
    const session = new Session(options);
    await session.#client.connect().catch((error: unknown) => {
      session.close();
      throw error;
    });
    return session;
  }

  private constructor({ port, database, synchronousCommit }: SessionOptions) {
    this.#client = new pg.Client({
      user: SUPERUSER,
      database,
      application_name: "howdah_agent",
      options: sessionOptions({ synchronous_commit: synchronousCommit }),
      stream: () => socketInWorkingFolder(port),
    });
    this.#client.on("error", () => this.close()).on("end", () => this.close());
  }

  /** Statements run one at a time, in the order given. One with a `name` is planned only once. */
  run(statement: string | { name: string; text: string }, values: unknown[] = []): Promise<unknown[]> {
    const query = typeof statement === "string" ? { text: statement } : statement;
    return this.#enqueue({ ...query, values }).then(({ rows }) => rows);
  }

  /** Gives the query's column `name`. */
  async names(query: string, values?: unknown[]): Promise<string[]> {
    return (await this.run(query, values)).map((row) => named.parse(row).name);
  }

  /** Gives the number of rows that the statement handled. */
  async count(text: string): Promise<number> {
    return (await this.#enqueue({ text })).rowCount ?? 0;
  }

  async row<T>(schema: ZodType<T>, statement: Parameters<Session["run"]>[0], values?: unknown[]): Promise<T> {
    return schema.parse((await this.run(statement, values))[0]);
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
