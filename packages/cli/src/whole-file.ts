import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { open, rename, rm, writeFile } from "node:fs/promises";
import { constants } from "node:os";
import { dirname } from "node:path";
import { errorCode, HowdahError } from "@howdah/contracts";
import { exists, syncFolder } from "@howdah/host";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Makes a new private file, which has its name only once all of `content` is on the disk. Gives its size. */
export async function writeWholeFile(path: string, content: AsyncIterable<Buffer>): Promise<number> {
  const refuse = (cause: unknown): never => {
    throw unwritable(path, `it cannot be written (${errorCode(cause)})`);
  };
  if (path === "") throw unwritable('""', "it has no name");
  if (await exists(path).catch(refuse)) throw unwritable(path, "it exists already");
  const draft = `${path}.${randomBytes(4).toString("hex")}.part`;
  const file = await open(draft, "wx", 0o600).catch(refuse);
  const abandon = (signal: (typeof SIGNALS)[number]): void => {
    rmSync(draft, { force: true });
    process.exit(128 + constants.signals[signal]);
  };
  for (const signal of SIGNALS) process.once(signal, abandon);
  try {
    await writeFile(file, content);
    await file.sync();
    await rename(draft, path);
    await syncFolder(dirname(path));
    return (await file.stat()).size;
  } finally {
    for (const signal of SIGNALS) process.off(signal, abandon);
    await file.close();
    await rm(draft, { force: true });
  }
}

function unwritable(path: string, cause: string): HowdahError {
  const hint = "Name a new file in a folder that you may write to.";
  return new HowdahError("invalid", "BadOutputFile", `The file ${path} cannot be used: ${cause}.`, { hint });
}
