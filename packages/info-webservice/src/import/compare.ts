// Compares the tables' rows while the source is written to. A new slot gives a snapshot of the source at a known position,
// and the applier stops at just that position until a snapshot has been taken here. So the cutover has no rows to read.
import { HowdahError } from "@howdah/contracts";
import type { Session } from "../postgres/session.ts";
import type { Applier } from "./applier.ts";
import { isRewrittenSinceSnapshot, nameSome } from "./catalog.ts";
import { type ImportJob, onTarget, shareOut } from "./job.ts";
import { withNewSlot } from "./publication.ts";
import type { RecordedTable } from "./record.ts";
import { onSource } from "./source.ts";

const BEGIN = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

/** Gives those that are equal, and throws if any differs. One that the source has rewritten meanwhile has to be tried again. */
export function compareTables(
  job: ImportJob,
  applier: Applier,
  reach: (lsn: bigint) => Promise<void>,
  tables: RecordedTable[],
): Promise<RecordedTable[]> {
  return onBothSides(job, async (there, here) => {
    // What the applier has in hand has committed before the slot is made.
    applier.holdLsn = 0n;
    await withNewSlot(job, { isTemporary: true }, async ({ snapshot, lsn }) => {
      applier.holdLsn = lsn;
      await enter(there, snapshot);
      await reach(lsn);
    });
    await here.run(BEGIN);
    const snapshots = { there: await exportSnapshot(there), here: await exportSnapshot(here) };
    applier.holdLsn = null;
    return compareIn(job, snapshots, tables);
  });
}

async function compareIn(
  job: ImportJob,
  snapshots: { there: string; here: string },
  tables: RecordedTable[],
): Promise<RecordedTable[]> {
  const equal: RecordedTable[] = [];
  const differing: string[] = [];
  await shareOut(tables, (mine) =>
    onBothSides(job, async (there, here) => {
      for (const table of mine) {
        await Promise.all([enter(there, snapshots.there), enter(here, snapshots.here)]);
        const [theirs, ours] = await Promise.all([checksum(there, table), checksum(here, table)]);
        if (theirs === ours) equal.push(table);
        else if (!(await isRewrittenSinceSnapshot(there, table))) differing.push(table.name);
        // This gives up the table's lock.
        await Promise.all([there.run("COMMIT"), here.run("COMMIT")]);
      }
    }),
  );
  if (differing.length === 0) return equal;
  throw new HowdahError("failed", "RowsDiffer", `The rows of ${nameSome(differing)} differ from the source's.`, {
    hint: "A change of the source's schema can do that. Start the import again.",
  });
}

/** It does not depend on the order of the rows, nor on the database's encoding. */
async function checksum(session: Session, { name, columns }: RecordedTable): Promise<string | undefined> {
  const hash = `('x' || left(md5(convert_to(ROW(${columns})::text, 'UTF8')), 16))::bit(64)::int8`;
  return (await session.names(`SELECT concat(count(*), ' ', sum(${hash})) AS name FROM ONLY ${name}`))[0];
}

function onBothSides<T>(job: ImportJob, work: (there: Session, here: Session) => Promise<T>): Promise<T> {
  return onSource(job.source, job.signal, async (there) => {
    // Parallel workers would take the cores that the source's apps need.
    await there.run("SET max_parallel_workers_per_gather = 0");
    return onTarget(job, (here) => work(there, here), { max_parallel_workers_per_gather: "0" });
  });
}

async function enter(session: Session, snapshot: string): Promise<void> {
  await session.count(`${BEGIN}; SET TRANSACTION SNAPSHOT '${snapshot}'`);
}

async function exportSnapshot(session: Session): Promise<string> {
  return (await session.names("SELECT pg_export_snapshot() AS name")).join();
}
