// A folder that Howdah stores things in names its format in a file. docs/install.md says what each format holds.
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { readIfPresent, writeDurably } from "./files.ts";

/** Of a data dir, and of a node's data. Raise it with any change that an older Howdah would misread. */
export const STORED_FORMAT = 1;
const FILE = "howdah_format";

/** Call it before anything in the folder is touched. A folder without the file is new, or has the first format. */
export async function assertKnownFormat(folder: string): Promise<void> {
  const text = (await readIfPresent(join(folder, FILE)))?.trim() ?? "1";
  if (!/^[1-9]\d*$/.test(text)) {
    throw new HowdahError("failed", "FormatUnknown", `${join(folder, FILE)} does not hold a number.`, {
      hint: "Put back the file as the Howdah that last ran there wrote it.",
    });
  }
  if (Number(text) > STORED_FORMAT) throw formatTooNew(folder, Number(text), STORED_FORMAT);
}

export async function stampFormat(folder: string): Promise<void> {
  const [path, content] = [join(folder, FILE), `${STORED_FORMAT}\n`];
  if ((await readIfPresent(path)) !== content) await writeDurably(path, content);
}

export function formatTooNew(what: string, found: number, known: number): HowdahError {
  const message = `${what} has format ${found}, and this Howdah knows formats up to ${known}. Nothing was changed.`;
  return new HowdahError("conflict", "FormatTooNew", message, {
    hint: "It was last used by a newer Howdah: run that version, or a later one.",
  });
}
