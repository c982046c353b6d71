// Adds SQL to a dump in pg_dump's custom format, which has no option for that. The entries go to the front of the table of
// contents. A dump that was written to a pipe records no offsets, so nothing after them changes. The layout is that of
// WriteHead and WriteToc in PostgreSQL's pg_backup_archiver.c.

export interface ArchiveEntry {
  /** pg_restore runs a ROLE before all objects. It runs an ACL after them, unless it is told `--no-privileges`. */
  kind: "ROLE" | "ACL";
  /** What `pg_restore --list` shows. */
  tag: string;
  sql: string;
}

/** The last major whose layout is known here. */
export const LAST_KNOWN_MAJOR = 18;
/** Holds the header and the first entry's id, whatever the database and the versions are called. */
export const HEAD_BYTES = 1024;

/** The archive's minor versions. PostgreSQL 14 writes the first. */
const [OLDEST, WITH_ALGORITHM, WITH_RELKIND] = [14, 15, 16];
const SECTIONS = { ACL: 1, ROLE: 2 };
const NO_DATA = 3;
/** A sign, and four bytes. */
const INT_BYTES = 5;
const TIME_FIELDS = 7;

/** `head` is the dump's first `HEAD_BYTES` or more, or all of it. Gives what takes its place. */
export function withEntries(head: Buffer, entries: ArchiveEntry[]): Buffer {
  if (entries.length === 0) return head;
  const [major, minor = 0, , intSize, offsetSize = 0] = head.subarray(5, 10);
  if (
    head.toString("latin1", 0, 5) !== "PGDMP" ||
    major !== 1 ||
    minor < OLDEST ||
    minor > WITH_RELKIND ||
    intSize !== 4
  )
    throw new Error(`pg_dump has written an archive of the unknown version ${major}.${minor}. Use the plain format.`);

  let at = 11 + (minor >= WITH_ALGORITHM ? 1 : INT_BYTES) + TIME_FIELDS * INT_BYTES;
  // The database's name, the server's version and pg_dump's.
  for (let skipped = 0; skipped < 3; skipped++) at += INT_BYTES + head.readInt32LE(at + 1);
  const count = head.readInt32LE(at + 1);
  // The first entry, the encoding, gets its id after every object. Each later id belongs to an entry.
  const freeId = head.readInt32LE(at + INT_BYTES + 1) + count;
  const added = entries.flatMap(({ kind, tag, sql }, index) => [
    int(freeId + index),
    int(0), // It has no data,
    ...["0", "0", tag, kind].map(text), // and no row in a catalog.
    int(SECTIONS[kind]),
    ...[sql, null, null, null, null, null].map(text), // No DROP, COPY, schema, tablespace or access method.
    ...(minor >= WITH_RELKIND ? [int(0)] : []),
    ...[null, "false", null].map(text), // No owner, OIDs or dependencies.
    Buffer.from([NO_DATA, ...Buffer.alloc(offsetSize)]),
  ]);
  return Buffer.concat([head.subarray(0, at), int(count + entries.length), ...added, head.subarray(at + INT_BYTES)]);
}

function int(value: number): Buffer {
  const bytes = Buffer.alloc(INT_BYTES);
  bytes.writeUInt8(Number(value < 0));
  bytes.writeUInt32LE(Math.abs(value), 1);
  return bytes;
}

function text(value: string | null): Buffer {
  return value === null ? int(-1) : Buffer.concat([int(Buffer.byteLength(value)), Buffer.from(value)]);
}
