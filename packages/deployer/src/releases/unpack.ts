import { createHash } from "node:crypto";
import { chmod, open, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createGunzip } from "node:zlib";
import { errorCode, HowdahError, type Release } from "@howdah/contracts";
import { exists, syncFolder } from "@howdah/host";
import { ReadEntry, UnpackSync } from "tar";
import { decodeText, readUserBytes } from "../user-files/read.ts";
import {
  badRelease,
  describeRelease,
  isClutter,
  MAX_RELEASE_FILES,
  MAX_UNPACKED_BYTES,
  RELEASE_FILE,
  TOO_MUCH,
} from "./read-release.ts";
import { createTally } from "./tally.ts";

export interface Unpacked {
  release: Release;
  /** The folder that holds release.MF. */
  root: string;
  /** Of its files, however they were packed. */
  digest: string;
}

const PLAIN_TYPES = ["File", "OldFile", "Directory", "Link"];
const MAX_PATH_CHARACTERS = 1000;

/** Unpacks a gzipped tarball into an empty folder, for any user to read and run. */
export async function unpackRelease(archive: Buffer, folder: string): Promise<Unpacked> {
  await extract(archive, folder).catch((error: unknown) => {
    if (error instanceof HowdahError || errorCode(error) === "ENOSPC") throw error;
    throw badRelease("The upload is damaged, is no gzipped tarball, or has a path that leads out of it");
  });
  const root = await findRoot(folder);
  const text = decodeText(readUserBytes(join(root, RELEASE_FILE)), RELEASE_FILE);
  const release = await describeRelease(root, text);
  for (const job of release.jobs) await makeRunnable(join(root, "jobs", job, "bin", "run"));
  const files = (await normalizeTree(root, "")).filter(([path]) => path !== `/${RELEASE_FILE}`);
  const digest = createHash("sha256")
    .update(JSON.stringify([release, files]))
    .digest("hex");
  return { release, root, digest: digest.slice(0, 16) };
}

async function extract(archive: Buffer, folder: string): Promise<void> {
  let failure: unknown;
  let entries = 0;
  let announcedBytes = 0;
  let unpackedBytes = 0;
  const stillFits = createTally();
  const filter = (path: string, entry: unknown): boolean => {
    if (!(entry instanceof ReadEntry)) return false;
    announcedBytes += entry.size;
    if (++entries > MAX_RELEASE_FILES || announcedBytes > MAX_UNPACKED_BYTES) failure ??= tooMuch();
    if (path.split("/").some(isClutter)) return false;
    if (!PLAIN_TYPES.includes(entry.type) || path.includes("GNUSparseFile.")) failure ??= notPlain(path);
    if (path.length > MAX_PATH_CHARACTERS) failure ??= badRelease("The upload has a path of over 1,000 characters");
    if (!failure && !stillFits(entry)) failure = tooMuch();
    return !failure;
  };
  const unpack = new UnpackSync({
    cwd: folder,
    filter,
    strict: true,
    preserveOwner: false,
    brotli: false,
    zstd: false,
  });
  unpack.on("error", (error: unknown) => {
    failure ??= error;
  });
  // The library passes over kinds that it does not know, such as sparse files, without a word.
  unpack.on("ignoredEntry", ({ path }: ReadEntry) => {
    if (!path.split("/").some(isClutter)) failure ??= notPlain(path);
  });
  let hasEnded = false;
  unpack.on("eof", () => {
    hasEnded = true;
  });
  for await (const chunk of createGunzip({ chunkSize: 256 * 1024 }).end(archive) as AsyncIterable<Buffer>) {
    // The library would unpack a second layer by itself, past the count below.
    if (unpackedBytes === 0 && chunk[0] === 0x1f) throw badRelease("The upload is compressed twice");
    unpackedBytes += chunk.length;
    // Headers and padding come on top of what the entries announce.
    if (unpackedBytes > announcedBytes + 64 * 1024 ** 2) throw tooMuch();
    // The library would hoard what follows the end, and copy all of it for each chunk.
    if (!hasEnded) unpack.write(chunk);
    if (failure) throw failure;
  }
  unpack.end();
  if (failure) throw failure;
}

/** People pack a folder's content, or the folder itself. */
async function findRoot(folder: string): Promise<string> {
  const entries = await readdir(folder, { withFileTypes: true });
  const inner = entries.length === 1 && entries[0]?.isDirectory() ? join(folder, entries[0].name) : folder;
  if (await exists(join(inner, RELEASE_FILE))) return inner;
  throw badRelease(`The upload holds no ${RELEASE_FILE}`);
}

/** A script that was saved on Windows has no execute bit, and a first line that the kernel cannot read. */
async function makeRunnable(path: string): Promise<void> {
  await chmod(path, 0o755);
  let script: string;
  try {
    const bytes = readUserBytes(path);
    // A carriage return further down in a Unix script is meant.
    if (/^#![^\r\n\0]+\n/.test(bytes.toString("latin1"))) return;
    script = decodeText(bytes, path);
  } catch {
    // A binary, or a script with one inside it.
    return;
  }
  await writeFile(path, script);
}

/** Gives each file a plain mode and flushes it. Returns their paths and digests. */
async function normalizeTree(root: string, within: string): Promise<[path: string, digest: string][]> {
  const files: [string, string][] = [];
  await chmod(root + within, 0o755);
  const entries = await readdir(root + within, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = `${within}/${entry.name}`;
    if (entry.isDirectory()) files.push(...(await normalizeTree(root, path)));
    else files.push([path, await normalizeFile(root + path)]);
  }
  await syncFolder(root + within);
  return files;
}

async function normalizeFile(path: string): Promise<string> {
  const file = await open(path);
  try {
    const mode = (await file.stat()).mode & 0o100 ? 0o755 : 0o644;
    await file.chmod(mode);
    await file.sync();
    const hash = createHash("sha256").update(String(mode));
    for await (const chunk of file.createReadStream({ autoClose: false })) hash.update(chunk);
    return hash.digest("hex");
  } finally {
    await file.close();
  }
}

function notPlain(path: string): HowdahError {
  return badRelease(`${JSON.stringify(path)} is no plain file; upload the folder, or pack it with "tar -h"`);
}

function tooMuch(): HowdahError {
  return badRelease(`The upload ${TOO_MUCH}`);
}
