// Tarballs that no careful person would pack.
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { Header, Pax } from "tar";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { readStemcell } from "../stemcells/read-stemcell.ts";
import { packRelease } from "./pack.ts";
import { createTally } from "./tally.ts";
import { unpackRelease } from "./unpack.ts";

const DESCRIPTOR = { path: "release.MF", content: "name: tools\nversion: 1\n" };
const MIB = 1024 ** 2;

function tarball(...entries) {
  const blocks = entries.flatMap(({ content = "", ...fields }) => {
    const block = Buffer.alloc(512 + Math.ceil(content.length / 512) * 512);
    const isTooLong = new Header({ type: "File", size: content.length, mode: 0o644, ...fields }).encode(block);
    block.write(content, 512);
    return isTooLong ? [new Pax({ path: fields.path, linkpath: fields.linkpath }).encode(), block] : [block];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]), { level: 1 });
}

const unpack = (...entries) => unpackRelease(tarball(DESCRIPTOR, ...entries), folderWith({}));
const link = (path: string, linkpath: string) => ({ path, type: "Link", linkpath });
const times = (count: number, entry: (index: number) => object) => Array.from({ length: count }, (_, n) => entry(n));

test("no mix of paths and links reaches outside the folder", async () => {
  const outer = folderWith({ kept: "untouched" });
  const before = statSync(join(outer, "kept"));
  const path = fc.constantFrom(
    ...["a", "a/kept", "a/new", "..", "../kept", "../new", "a/../../kept", "..\\kept", "c:../kept"],
    ...[outer, `${outer}/kept`, `/${outer}/new`, `${"./".repeat(60)}../kept`],
  );
  const entry = fc.oneof(
    fc.record({ path, content: fc.constant("written") }),
    fc.record({ path, type: fc.constantFrom("Directory", "FIFO") }),
    fc.record({ path, type: fc.constantFrom("Link", "SymbolicLink"), linkpath: path }),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(entry, { minLength: 1, maxLength: 3 }), async (entries) => {
      const inner = mkdtempSync(join(outer, "inner-"));
      await expect(unpackRelease(tarball(...entries), inner)).rejects.toMatchObject({ code: "BadRelease" });
      // Before the folder goes, since a hard link in it would show in the count of links.
      expect(statSync(join(outer, "kept"))).toMatchObject({ nlink: 1, mode: before.mode, mtimeMs: before.mtimeMs });
      rmSync(inner, { recursive: true });
      expect(readdirSync(outer)).toEqual(["kept"]);
    }),
    { seed: 17, numRuns: 150 },
  );
});

test.each([
  ["hard links", () => [{ path: "big", content: "x".repeat(4 * MIB) }, ...times(256, (n) => link(`l${n}`, "./big"))]],
  ["entries that are left out", () => times(10_000, () => ({ path: ".DS_Store" }))],
])("%s count towards the limit", async (_, entries) => {
  await expect(unpack(...entries())).rejects.toThrow("passes the limit");
});

test.each([
  [{ path: `${"d/".repeat(500)}f` }, "a path of over 1,000 characters"],
  [{ path: "holes", type: "SparseFile" }, '"holes" is no plain file'],
  [{ path: "GNUSparseFile.0/holes" }, "is no plain file"],
  [{ path: "null", type: "CharacterDevice" }, "is no plain file"],
])("entry %# is refused, not passed over", async (entry, problem) => {
  await expect(unpack(entry)).rejects.toThrow(problem);
});

test("folders that only paths name count towards the limit", () => {
  const entries = times(101, (n) => ({ path: `${n}/${"d/".repeat(98)}f`, type: "File", size: 0 }));
  expect(entries.map(createTally()).indexOf(false)).toBe(100);
});

test("what follows a tarball's end is neither kept nor read without end", async () => {
  const padded = Buffer.concat([tarball(DESCRIPTOR), ...Array(8000).fill(gzipSync(Buffer.alloc(MIB)))]);
  await expect(readStemcell(join(folderWith({ padded }), "padded"))).rejects.toThrow("holds no complete");
  await expect(unpackRelease(padded, folderWith({}))).rejects.toThrow("passes the limit");
});

test("a stemcell whose descriptor would come after 8 GiB is refused at once", async () => {
  const folder = folderWith({ "big.tgz": tarball({ path: "image", size: 8 * 1024 * MIB - 1 }) });
  await expect(readStemcell(join(folder, "big.tgz"))).rejects.toThrow("first 8 GiB");
});

test("a tarball or a folder that is too large is refused before it is read", async () => {
  const folder = folderWith({ "release.MF": DESCRIPTOR.content, "big.tgz": tarball(DESCRIPTOR) });
  truncateSync(join(folder, "big.tgz"), 256 * MIB + 1);
  await expect(packRelease(join(folder, "big.tgz"))).rejects.toThrow("passes the limit");
  truncateSync(join(folder, "big.tgz"), 1024 * MIB + 1);
  await expect(packRelease(folder)).rejects.toThrow("passes the limit");
});

test("a zip file is named as one", async () => {
  const path = join(folderWith({ upload: "PK\x03\x04\0\0" }), "upload");
  for (const read of [packRelease, readStemcell]) await expect(read(path)).rejects.toThrow("is packed with zip");
});

test("a Unix script keeps the carriage return that it works with", async () => {
  const content = "#!/bin/sh\ntr -d '\r'\n";
  const { root } = await unpack({ path: "jobs/probe/bin/run", content });
  expect(readFileSync(join(root, "jobs/probe/bin/run"), "utf8")).toBe(content);
});
