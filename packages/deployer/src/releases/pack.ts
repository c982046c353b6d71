import { readdir, readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { errorCode, HowdahError, MAX_RELEASE_BYTES } from "@howdah/contracts";
import { create } from "tar";
import { detectPacking } from "../user-files/descriptor.ts";
import { readFirstBytes } from "../user-files/read.ts";
import {
  badRelease,
  isClutter,
  MAX_RELEASE_FILES,
  MAX_UNPACKED_BYTES,
  RELEASE_FILE,
  TOO_MUCH,
} from "./read-release.ts";

/** A gzipped tarball, from a tarball, a release's folder or the release.MF in it. */
export async function packRelease(path: string): Promise<Buffer> {
  const found = await stat(path).catch(() => null);
  if (found?.isDirectory()) return packFolder(path);
  const packing = detectPacking(path);
  if (packing === null) {
    if (path.endsWith(RELEASE_FILE)) return packFolder(dirname(path));
    throw badRelease(`${path} is neither a folder nor a tarball`);
  }
  if ((found?.size ?? 0) > MAX_RELEASE_BYTES) throw badRelease(`${path} ${TOO_MUCH}`);
  return packing === "gzip" ? readFile(path) : gzipSync(await readFile(path));
}

async function packFolder(folder: string): Promise<Buffer> {
  // Before the walk, so that a wrong folder is not read through.
  readFirstBytes(join(folder, RELEASE_FILE), 1);
  try {
    const options = { cwd: folder, gzip: true, portable: true, follow: true, strict: true, sync: true } as const;
    const archive: Buffer = create(options, await listFiles(folder)).read() ?? Buffer.alloc(0);
    if (archive.length > MAX_RELEASE_BYTES) throw badRelease(`${folder} ${TOO_MUCH}`);
    return archive;
  } catch (cause) {
    if (cause instanceof HowdahError || !(cause instanceof Error && "path" in cause)) throw cause;
    throw new HowdahError("invalid", "FileUnreadable", `${cause.path} cannot be read (${errorCode(cause)}).`, {
      hint: "Check that this user may read it, and that no link is broken or leads in a circle.",
      cause,
    });
  }
}

/** Links count as what they lead to. */
async function listFiles(folder: string): Promise<string[]> {
  const files: string[] = [];
  const paths = ["."];
  let bytes = 0;
  for (const path of paths) {
    const found = await stat(join(folder, path));
    if (found.isDirectory()) {
      const names = (await readdir(join(folder, path))).filter((name) => !isClutter(name));
      for (const name of names) paths.push(`${path}/${name}`);
      // An empty folder may be a job that lacks its program.
      if (names.length === 0) files.push(path);
    } else if (found.isFile()) {
      files.push(path);
      bytes += found.size;
    }
    if (paths.length > MAX_RELEASE_FILES || bytes > MAX_UNPACKED_BYTES) throw badRelease(`${folder} ${TOO_MUCH}`);
  }
  return files;
}
