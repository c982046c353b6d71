// All that an online import changes on its source: one publication, and one slot of the same name.
import { errorCode, HowdahError, type ImportSource, importSlotName } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import * as z from "zod";
import type { Session } from "../postgres/session.ts";
import { LACKS_IDENTITY, nameSome, readTables } from "./catalog.ts";
import type { ImportJob } from "./job.ts";
import { lsn, onSource } from "./source.ts";

const OBJECT_IN_USE = "55006";

const PUBLISHED =
  "SELECT prrelid FROM pg_publication_rel JOIN pg_publication ON pg_publication.oid = prpubid WHERE pubname = $1";

/**
 * One table in each transaction, so that no deadlock can involve it. Its lock does not conflict with writes, and keeps the
 * table's identity from going before the commit.
 */
export function publishTables({ source, signal, record }: ImportJob): Promise<void> {
  const name = importSlotName(record.id);
  return onSource(source, signal, async (session) => {
    // From 18 on, REPLICA IDENTITY FULL fails a table's updates unless its generated columns are published.
    const is18 = (await session.run("SELECT WHERE current_setting('server_version_num')::int >= 180000")).length > 0;
    await session.run(`CREATE PUBLICATION ${name}${is18 ? " WITH (publish_generated_columns = stored)" : ""}`);
    for (const table of await readTables(session)) {
      await session.transaction(async () => {
        await session.run(`ALTER PUBLICATION ${name} ADD TABLE ONLY ${table.name}`);
        await assertIdentities(session, record.id, table.oid);
      });
    }
  });
}

/** Of all published tables, or of one. The error is final, so the publication goes and the source's updates work again. */
export async function assertIdentities(session: Session, id: string, oid?: number): Promise<void> {
  const lacking = await session.names(
    `SELECT oid::regclass::text AS name FROM pg_class WHERE oid IN (${PUBLISHED}) AND oid = coalesce($2, oid) AND ${LACKS_IDENTITY}`,
    [importSlotName(id), oid],
  );
  if (lacking.length === 0) return;
  throw new HowdahError(
    "refused",
    "SourceSchemaChanged",
    `The source's schema has changed, and left no replica identity on ${nameSome(lacking)}.`,
    {
      hint: "Give each table a primary key, and start the import again.",
    },
  );
}

export async function readPublishedOids(session: Session, id: string): Promise<Set<number>> {
  const rows = await session.rows(z.object({ prrelid: z.int() }), PUBLISHED, [importSlotName(id)]);
  return new Set(rows.map(({ prrelid }) => prrelid));
}

export interface SlotSnapshot {
  /** It sees exactly the transactions whose commit lies before `lsn`. */
  snapshot: string;
  lsn: bigint;
}

/**
 * Makes the import's slot, or a temporary one for the sake of its snapshot, which lasts while `work` runs. PostgreSQL
 * first waits for the transactions that are open on the source.
 */
export function withNewSlot<T>(
  { source, signal, record }: ImportJob,
  { isTemporary }: { isTemporary: boolean },
  work: (slot: SlotSnapshot) => Promise<T>,
): Promise<T> {
  const create = async (session: Session): Promise<T> => {
    const [pid] = await session.names("SELECT pg_backend_pid()::text AS name");
    const slot = isTemporary ? `import_compare_${Number(pid)} TEMPORARY` : importSlotName(record.id);
    await session.run("SET lock_timeout = 0");
    const made = await session.row(
      z.object({ snapshot_name: z.string().regex(/^[0-9A-F-]+$/), consistent_point: lsn }),
      `CREATE_REPLICATION_SLOT ${slot} LOGICAL pgoutput EXPORT_SNAPSHOT`,
    );
    return work({ snapshot: made.snapshot_name, lsn: made.consistent_point });
  };
  return onSource(source, signal, create, { replication: true });
}

/** A sender outlives a node that has died, and keeps the slot from its successor. */
export async function releaseSlot(session: Session, id: string): Promise<void> {
  await session.run(
    "SELECT pg_terminate_backend(active_pid) FROM pg_replication_slots WHERE slot_name = $1 AND active",
    [importSlotName(id)],
  );
}

export function cleanSource(source: ImportSource, id: string, signal: AbortSignal): Promise<void> {
  const name = importSlotName(id);
  return onSource(source, signal, async (session) => {
    await session.run(`DROP PUBLICATION IF EXISTS ${name}`);
    const drop = "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots WHERE slot_name = $1";
    const isDropped = async (): Promise<boolean> => {
      await releaseSlot(session, id);
      return session.run(drop, [name]).then(
        () => true,
        (error: unknown) => (errorCode(error) === OBJECT_IN_USE ? false : Promise.reject(error)),
      );
    };
    const onTimeout = (): Error => new HowdahError("unavailable", "SlotInUse", `The slot ${name} is still in use.`);
    await waitFor(isDropped, { timeoutMs: 10_000, signal, onTimeout });
  });
}
