import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Header } from "tar";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { packRelease } from "./pack.ts";
import { unpackRelease } from "./unpack.ts";

const SCRIPT = "#!/bin/sh\necho hello\n";
const FILES = { "release.MF": "name: tools\nversion: 1.10\n", "jobs/probe/bin/run": SCRIPT };
const RELEASE = { name: "tools", version: "1.10", jobs: ["probe"] };

const unpack = (archive: Buffer) => unpackRelease(archive, folderWith({}));
const read = async (path: string) => unpack(await packRelease(path));
const utf16 = (text: string) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");

function tarball(folder: string, ...args: string[]) {
  const path = join(folderWith({}), "release.tgz");
  execFileSync("tar", ["-C", folder, "-cf", path, ...args]);
  return path;
}

function headerOnly(fields: ConstructorParameters<typeof Header>[0]) {
  const block = Buffer.alloc(2048);
  new Header({ type: "File", size: 0, mode: 0o644, ...fields }).encode(block);
  return gzipSync(block);
}

test("a release is the same however it was packed or saved, and its program runs", async () => {
  const folder = folderWith(FILES);
  const { digest } = await read(folder);
  const each = (change) => Object.fromEntries(Object.entries(FILES).map(change));
  for (const path of [
    join(folder, "release.MF"),
    tarball(folder, "."),
    tarball(folder, "-z", "jobs", "release.MF"),
    tarball(folderWith({ ...each(([name, text]) => [`tools/${name}`, text]), "._tools": "" }), "-z", "."),
    folderWith({ ...each(([name, text]) => [name, utf16(text)]), ".git/HEAD": "", "jobs/.DS_Store": "" }),
  ]) {
    const unpacked = await read(path);
    expect(unpacked).toMatchObject({ release: RELEASE, digest });
    expect(execFileSync(join(unpacked.root, "jobs/probe/bin/run"), { encoding: "utf8" })).toBe("hello\n");
  }
  expect((await read(folderWith({ ...FILES, "jobs/probe/data": "" }))).digest).not.toBe(digest);
});

test("a folder's links arrive as files, and large files whole", async () => {
  const large = Buffer.alloc(20 * 1024 ** 2, "howdah");
  const folder = folderWith({ ...FILES, large });
  symlinkSync("release.MF", join(folder, "soft"));
  linkSync(join(folder, "release.MF"), join(folder, "hard"));
  const { root } = await read(folder);
  for (const name of ["soft", "hard"]) expect(readFileSync(join(root, name), "utf8")).toBe(FILES["release.MF"]);
  expect(readFileSync(join(root, "large")).equals(large)).toBe(true);
  expect(statSync(join(root, "large")).mode & 0o7777).toBe(0o644);
});

test.each([
  [{ "jobs/probe/bin/run": SCRIPT }, "release.MF does not exist"],
  [{ ...FILES, "release.MF": "name: tools\nversion: latest\n" }, "release.MF, line 2: version: must be a version"],
  [{ ...FILES, "release.MF": "name: ../tools\nversion: 1\n" }, "line 1: name: must be"],
  [{ ...FILES, "release.MF": "name: tools\nversion: 1\njobs: [{ name: gone }]\n" }, "no file jobs/gone/bin/run"],
  [{ ...FILES, "jobs/other/spec": "" }, "no file jobs/other/bin/run"],
  [{ ...FILES, "jobs/packed.tgz": "" }, "no file jobs/packed.tgz/bin/run"],
])("the folder %j is refused", async (files, message) => {
  await expect(read(folderWith(files))).rejects.toThrow(message);
});

test("a folder with an empty job or a broken link is refused", async () => {
  const folder = folderWith(FILES);
  mkdirSync(join(folder, "jobs/empty"));
  await expect(read(folder)).rejects.toThrow("no file jobs/empty/bin/run");
  symlinkSync("nowhere", join(folder, "broken"));
  await expect(read(folder)).rejects.toThrow("broken cannot be read");
});

test("a tarball that is cut short, too large, or leads out of its folder is refused", async () => {
  const whole = await packRelease(folderWith(FILES));
  await expect(unpack(whole.subarray(0, -20))).rejects.toThrow("is damaged");
  await expect(unpack(gzipSync(whole))).rejects.toThrow("compressed twice");
  await expect(unpack(headerOnly({ path: "cut", size: 9000 }))).rejects.toThrow("is damaged");
  await expect(unpack(headerOnly({ path: "../out" }))).rejects.toThrow("leads out of it");
  await expect(unpack(headerOnly({ path: "in", type: "Link", linkpath: "../out" }))).rejects.toThrow("leads out of it");
  await expect(unpack(headerOnly({ path: "in", type: "SymbolicLink", linkpath: ".." }))).rejects.toThrow(
    "no plain file",
  );
  await expect(unpack(headerOnly({ path: "huge", size: 2 * 1024 ** 3 }))).rejects.toThrow("passes the limit");
  await expect(unpack(headerOnly({ path: "other" }))).rejects.toThrow("holds no release.MF");
});
