import { randomBytes } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readPassphrase } from "./cipher.ts";
import { FORMAT, pack, unpack } from "./file.ts";

const PASSPHRASE = "a sufficiently long pässphrase";
const login = { username: "name", password: "a-password-that-is-long-enough" };
const secrets = {
  broker: login,
  operator: login,
  encryption_key: "ab".repeat(32),
  control_database_password: "secret",
};
const about = { format: FORMAT, created_at: "2031-01-31T00:00:00Z", howdah_version: "1.0.0", secrets };
const dump = randomBytes(200_000);

let folder: string;
let whole: Buffer;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), "howdah-control-"));
  whole = await buffer(pack(about, Readable.from([dump]), PASSPHRASE));
});
afterAll(() => rm(folder, { recursive: true }));

async function saved(content) {
  await writeFile(join(folder, "file"), content);
  return join(folder, "file");
}
const read = async (content, passphrase) => unpack(await saved(content), join(folder, "dump"), passphrase);

test("an encrypted backup opens with its passphrase alone", async () => {
  expect(whole.includes(dump.subarray(1000, 1032))).toBe(false);
  expect(await read(whole, PASSPHRASE)).toEqual(about);
  expect((await readFile(join(folder, "dump"))).equals(dump)).toBe(true);
  await expect(read(whole, null)).rejects.toThrow("is encrypted");
  await expect(read(whole, "another passphrase")).rejects.toThrow("passphrase is wrong");
});

test("one that is cut short, or whose tag does not fit, is refused", async () => {
  const otherTag = Buffer.concat([whole.subarray(0, -16), Buffer.alloc(16)]);
  for (const content of [whole.subarray(0, 30), otherTag]) {
    await expect(read(content, PASSPHRASE)).rejects.toThrow("the file is damaged");
  }
});

test("a passphrase reads the same however it was saved, and an empty one is refused", async () => {
  const file = await saved(Buffer.from(`\uFEFF${PASSPHRASE.normalize("NFD")}\r\n`, "utf16le"));
  expect(await readPassphrase(file, { HOWDAH_CONTROL_PASSPHRASE: "outranked by the file" })).toBe(PASSPHRASE);
  expect(await readPassphrase(undefined, {})).toBeNull();
  await expect(readPassphrase(undefined, { HOWDAH_CONTROL_PASSPHRASE: "" })).rejects.toThrow("fewer than 12");
});
