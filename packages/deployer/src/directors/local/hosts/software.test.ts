import { link, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runProgram } from "@howdah/host";
import { afterAll, expect, test } from "vitest";
import { packFiles } from "./software.ts";

const folder = await mkdtemp(join(tmpdir(), "howdah-pack-"));
afterAll(() => rm(folder, { recursive: true }));

test("a file that gains a hard link while it is packed arrives whole", async () => {
  const size = 16 * 2 ** 20;
  await writeFile(join(folder, "postgres"), Buffer.alloc(size));
  let received = 0;
  for await (const chunk of packFiles(folder, "postgres")) {
    if (received === 0) await link(join(folder, "postgres"), join(folder, "another"));
    received += chunk.length;
  }
  expect(received).toBeGreaterThan(size);
});

test("a file that cannot be packed is named by the program that was to receive it", async () => {
  await expect(runProgram("cat", [], { input: packFiles(folder, "missing") })).rejects.toThrow(/tar failed.*missing/);
});
