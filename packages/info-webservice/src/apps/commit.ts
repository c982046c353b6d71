// Changes that apps see. Each may be repeated, and succeeds only once a majority of the nodes holds it.
import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import pg from "pg";
import type { Session } from "../postgres/session.ts";

const TIMEOUT_MS = 20_000;
const DEPENDENT_OBJECTS = "2BP01";
/** The classes of error that a lost connection, a shutdown, a demotion, a lock or a race with another change gives. */
const PASSING = /^(08|25006|40|53|55P03|57|XX000|23505)/;

/** Runs `change` in one transaction, and waits for a majority. A session that waits too long is closed. */
export async function commitOnMajority(session: Session, change: () => Promise<unknown>): Promise<void> {
  const timer = setTimeout(() => session.close(), TIMEOUT_MS);
  try {
    await session.transaction(async () => {
      await session.run("SET LOCAL synchronous_commit = on");
      await session.run("SET LOCAL lock_timeout = '10s'");
      await change();
      // A repeat may find nothing to do, while the first attempt is not on a majority yet. This gives it a commit to
      // wait for.
      await session.run("SELECT pg_logical_emit_message(true, 'howdah', '')");
    });
  } finally {
    clearTimeout(timer);
  }
}

/** Tells the caller whether a repeat can help. */
export function explainFailedChange(error: unknown): never {
  if (error instanceof HowdahError) throw error;
  if (!(error instanceof pg.DatabaseError) || PASSING.test(errorCode(error) ?? "")) {
    throw new HowdahError("unavailable", "NotCommitted", `The change was not committed: ${describeError(error)}.`);
  }
  const hint = errorCode(error) === DEPENDENT_OBJECTS ? { hint: "Drop those objects first." } : {};
  throw new HowdahError("refused", "RefusedByPostgres", `PostgreSQL refused: ${describeRefusal(error)}.`, hint);
}

export function describeRefusal({ message, detail }: pg.DatabaseError): string {
  return `${message}${detail ? ` (${detail.replaceAll("\n", "; ").slice(0, 500)})` : ""}`;
}
