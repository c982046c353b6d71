import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import { formatTooNew, type Logger } from "@howdah/host";
import knex, { type Knex } from "knex";
import type pg from "pg";
import { CONTROL_FORMAT, migrationSource } from "../../../../migrations/index.ts";
import { lockUntilCommit, TAKEOVER_MS } from "./jobs/lock.ts";
import { sessionConfig } from "./session-config.ts";
import type { Vault } from "./vault.ts";

interface ConnectOptions {
  databaseUrl: string;
  logger: Logger;
  takeoverMs?: number;
  /** The sessions' `application_name`. */
  name?: string;
}

export function connect({ databaseUrl, logger, takeoverMs = TAKEOVER_MS, name = "howdah" }: ConnectOptions): Knex {
  // A process that freezes inside a transaction would hold its rows for ever.
  const afterCreate = (client: pg.Client, done: (error: Error | undefined) => void): void =>
    client.query(`set idle_in_transaction_session_timeout = ${takeoverMs}`, done);
  const warn = (message: unknown): void => logger.warn(`Control database: ${describeError(message)}`);
  return knex({
    client: "pg",
    connection: {
      ...sessionConfig(databaseUrl, name),
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
    },
    pool: { min: 1, max: 10, afterCreate },
    acquireConnectionTimeout: 30_000,
    // Otherwise an error's message would repeat the statement's values.
    compileSqlOnError: false,
    log: { warn, error: warn, deprecate: warn },
  });
}

/** One transaction, so that a crash leaves no half-made table and brokers that start together take turns. */
export async function migrate(db: Knex): Promise<void> {
  try {
    await db.transaction(async (trx) => {
      await lockUntilCommit(trx, "migrations");
      await assertKnownFormat(trx);
      await trx.migrate.latest({ migrationSource });
    });
  } catch (cause) {
    if (cause instanceof HowdahError) throw cause;
    const reason = describeError(cause);
    const hint = "Check that DATABASE_URL names a running PostgreSQL, and a user who may create tables and schemas.";
    const message = `The control database cannot be used: ${reason === "AggregateError" ? errorCode(cause) : reason}.`;
    throw new HowdahError("unavailable", "ControlDatabaseUnusable", message, { hint, cause });
  }
}

async function assertKnownFormat(trx: Knex.Transaction): Promise<void> {
  if (!(await trx.schema.hasTable("knex_migrations"))) return;
  const { length } = await trx("knex_migrations").pluck("name");
  if (length > CONTROL_FORMAT) throw formatTooNew("The control database", length, CONTROL_FORMAT);
}

/** The first start leaves a sealed value, which every later one has to open. */
export async function checkKey(db: Knex, vault: Vault): Promise<void> {
  const place = "the key check";
  const table = (): Knex.QueryBuilder<{ sealed: Buffer }> => db("key_check");
  await table()
    .insert({ sealed: vault.seal(place, "") })
    .onConflict()
    .ignore();
  const stored = await table().pluck("sealed");
  try {
    for (const sealed of stored) vault.open(place, sealed);
  } catch (cause) {
    const message = "The encryption key is not the one that this control database was written with.";
    const hint = "Give every process the same key in HOWDAH_ENCRYPTION_KEY, or restore the data dir's secrets.json.";
    throw new HowdahError("failed", "WrongEncryptionKey", message, { hint, cause });
  }
}
