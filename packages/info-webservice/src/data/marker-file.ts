// Reads the marker from its table's file, for a standby that takes no queries. The layouts of pages, of rows and of the
// first columns of pg_database and pg_class are the same in every supported major.
import { readFile } from "node:fs/promises";
import { endianness } from "node:os";
import { join } from "node:path";
import type { Marker } from "../postgres/marker.ts";

export interface MarkerFile {
  path: string;
  /** As pg_waldump names it: tablespace, database and file number. */
  relation: string;
}

const DEFAULT_TABLESPACE = 1663;
const PG_DATABASE = 1262;
const PG_CLASS = 1259;
const RELFILENODE_OFFSET = 88;
const PAGE_BYTES = 8192;
const PAGE_HEADER_BYTES = 24;
const LINE_IN_USE = 1;
/** HEAP_XMIN_INVALID without HEAP_XMIN_COMMITTED; both together mean frozen. */
const XMIN_HINTS = 0x300;
const XMIN_ABORTED = 0x200;

export async function findMarkerFile(dataDir: string): Promise<MarkerFile> {
  if (endianness() !== "LE") throw new Error("Only little-endian data can be read.");
  const database = (await catalogRow(join(dataDir, "global"), PG_DATABASE, "postgres")).readUInt32LE(0);
  const folder = join(dataDir, "base", String(database));
  const file = (await catalogRow(folder, PG_CLASS, "marker")).readUInt32LE(RELFILENODE_OFFSET);
  return { path: join(folder, String(file)), relation: `${DEFAULT_TABLESPACE}/${database}/${file}` };
}

/** The file is at least as new as the last restartpoint. Later changes may be in the WAL alone. */
export async function readMarkerFile({ path }: MarkerFile): Promise<Marker> {
  const [row] = await newestRows(path);
  if (!row) throw new Error("The marker's table has no row.");
  // An array has a header of one byte if it is short, and of four otherwise. A compressed one is too long to occur.
  const header = row.readUInt8(4);
  if (header === 1 || (header & 3) === 2) throw new Error("The marker's voters are not stored plainly.");
  const array = row.subarray(header & 1 ? 5 : 8);
  const voters: string[] = [];
  // The array's dimensions, flags, type, length and lower bound come first.
  for (let offset = 20; voters.length < array.readInt32LE(12); ) {
    const bytes = array.readUInt32LE(offset) >>> 2;
    if (bytes <= 4) throw new Error("The marker's voters are damaged.");
    voters.push(array.toString("utf8", offset + 4, offset + bytes));
    offset += Math.ceil(bytes / 4) * 4;
  }
  return { term: row.readInt32LE(0), voters };
}

/** Both catalogs begin with an OID and a name. `pg_filenode.map` has the number of each one's file. */
async function catalogRow(folder: string, catalog: number, name: string): Promise<Buffer> {
  const map = await readFile(join(folder, "pg_filenode.map"));
  const entries = Array.from({ length: map.readInt32LE(4) }, (_, index) => 8 + 8 * index);
  const entry = entries.find((offset) => map.readUInt32LE(offset) === catalog);
  const rows = entry === undefined ? [] : await newestRows(join(folder, String(map.readUInt32LE(entry + 4))));
  const row = rows.find((each) => each.toString("latin1", 4, 5 + name.length) === `${name}\0`);
  if (!row) throw new Error(`The catalog has no "${name}".`);
  return row;
}

/** The columns of each row that no update has replaced, the latest transaction's first. */
async function newestRows(path: string): Promise<Buffer[]> {
  const file = await readFile(path);
  const found: { xmin: number; columns: Buffer }[] = [];
  for (let block = 0; (block + 1) * PAGE_BYTES <= file.length; block++) {
    const page = file.subarray(block * PAGE_BYTES, (block + 1) * PAGE_BYTES);
    const lines = (page.readUInt16LE(12) - PAGE_HEADER_BYTES) / 4;
    for (let line = 1; line <= lines; line++) {
      const pointer = page.readUInt32LE(PAGE_HEADER_BYTES + 4 * (line - 1));
      if (((pointer >>> 15) & 3) !== LINE_IN_USE) continue;
      const row = page.subarray(pointer & 0x7fff, (pointer & 0x7fff) + (pointer >>> 17));
      // An update makes the old row's t_ctid point to the new one.
      const isReplaced =
        row.readUInt16LE(12) * 2 ** 16 + row.readUInt16LE(14) !== block || row.readUInt16LE(16) !== line;
      if (isReplaced || (row.readUInt16LE(20) & XMIN_HINTS) === XMIN_ABORTED) continue;
      found.push({ xmin: row.readUInt32LE(0), columns: row.subarray(row.readUInt8(22)) });
    }
  }
  // Transaction ids wrap around.
  return found.sort((a, b) => (b.xmin - a.xmin) | 0).map(({ columns }) => columns);
}
