// What the steps of an import share.
import { availableParallelism } from "node:os";
import { asSentence, errorCode, HowdahError, type ImportSource } from "@howdah/contracts";
import pg from "pg";
import { ZodError } from "zod";
import { inAppDatabase } from "../apps/connect.ts";
import type { Server } from "../postgres/server.ts";
import type { Session, Settings } from "../postgres/session.ts";
import type { ImportRecord, LiveProgress } from "./record.ts";
import { describeFailure, VALUE_SETTINGS } from "./source.ts";

/** How many tables are copied, indexed or compared at once. Each takes a connection on both sides. */
export const PARALLEL_TABLES = Math.min(Math.max(availableParallelism(), 2), 4);

export interface ImportJob {
  readonly server: Server;
  readonly source: ImportSource;
  readonly record: ImportRecord;
  readonly live: LiveProgress;
  /** Aborts when this attempt is over, which ends its sessions and programs. */
  readonly signal: AbortSignal;
  /** Changes the record once a majority holds the change. */
  save(change: Partial<ImportRecord>): Promise<void>;
}

export const TARGET_SETTINGS: Settings = { ...VALUE_SETTINGS, synchronous_commit: "on" };

/** For all that may run the source's code. The role has the apps' rights, and no way to any others. */
export function onTarget<T>(
  { server, record, signal }: ImportJob,
  work: (session: Session) => Promise<T>,
  settings: Settings = {},
): Promise<T> {
  const untilAborted = (session: Session): Promise<T> => {
    signal.throwIfAborted();
    const close = (): void => session.close();
    signal.addEventListener("abort", close);
    return work(session).finally(() => signal.removeEventListener("abort", close));
  };
  return inAppDatabase(server, record.database, "app-code", untilAborted, {
    settings: { ...TARGET_SETTINGS, ...settings },
  });
}

/** Each of the workers calls `drain`, with a source of the items that no other has taken. */
export async function shareOut<T>(items: T[], drain: (mine: Iterable<T>) => Promise<void>): Promise<void> {
  const rest = items.values();
  await Promise.all(items.slice(0, PARALLEL_TABLES).map(() => drain(rest)));
}

/** The classes of error that a lost connection, a shutdown, a demotion, a lock or a lack of resources gives. */
const PASSING_CODES = /^(08|25006|40|53|55P03|55006|57)/;
/** The same from a program, which gives no code. */
const PASSING_WORDS =
  /terminating connection|server closed|connection to server|no connection|could not (connect|receive|send)|SSL SYSCALL|lock timeout|deadlock detected|\(SIG\w+\)/;

/** Whether another attempt can succeed. */
export function isPassing(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return PASSING_CODES.test(errorCode(error) ?? "");
  if (!(error instanceof HowdahError)) return !(error instanceof ZodError || error instanceof RangeError);
  return error.kind === "unavailable" || (error.code === "ProgramFailed" && PASSING_WORDS.test(error.message));
}

/** People who may not read the data see this, so it has no value that PostgreSQL has quoted. */
export function describeTrouble(source: ImportSource | null, error: unknown): string {
  return asSentence(describeFailure(source, error).replace(/: ".*"/s, ""));
}
