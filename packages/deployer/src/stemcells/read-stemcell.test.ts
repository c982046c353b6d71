import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { create } from "tar";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { readStemcell } from "./read-stemcell.ts";

const DESCRIPTOR = "name: howdah-host\noperating_system: host\nversion: 1.10\nsha1: abc\n";
const fileWith = (content: string | Uint8Array) => join(folderWith({ upload: content }), "upload");

function tarOf(files: Record<string, string>): Buffer {
  const file = fileWith("");
  create({ cwd: folderWith(files), file, sync: true }, Object.keys(files));
  return readFileSync(file);
}

test.each([
  ["a file", () => fileWith(DESCRIPTOR)],
  ["a folder", () => folderWith({ "stemcell.MF": DESCRIPTOR })],
  ["a tar", () => fileWith(tarOf({ "stemcell.MF": DESCRIPTOR }))],
  ["a tgz", () => fileWith(gzipSync(tarOf({ "top/image": "x".repeat(3e6), "top/stemcell.MF": DESCRIPTOR })))],
])("reads %s", async (_, path) => {
  expect(await readStemcell(path())).toEqual({ name: "howdah-host", operating_system: "host", version: "1.10" });
});

const manyFiles = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`f${index}`, ""]));

test.each([
  ["line 3: version: must be a version", () => DESCRIPTOR.replace("1.10", "latest")],
  ["operating_system", () => "name: a\nversion: 1"],
  ["holds no complete stemcell.MF", () => tarOf({ other: "x" })],
  ["is damaged", () => gzipSync(tarOf({ "stemcell.MF": DESCRIPTOR })).subarray(0, 40)],
  ["compressed twice", () => gzipSync(gzipSync(tarOf({ "stemcell.MF": DESCRIPTOR })))],
  ["larger than the limit", () => gzipSync(tarOf({ "stemcell.MF": "#".repeat(2e6) }))],
  ["first 1000 entries", () => tarOf({ ...manyFiles, "stemcell.MF": DESCRIPTOR })],
])("refuses with: %s", async (problem, content) => {
  await expect(readStemcell(fileWith(content()))).rejects.toThrow(problem);
});
