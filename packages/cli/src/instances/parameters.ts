import { existsSync } from "node:fs";
import { HowdahError } from "@howdah/contracts";

const MAX_DEPTH = 100;
const HINT = `Write a JSON object, such as -c '{"work_mem": "16MB"}', or name a file that holds one.`;

/** The value of `-c`: a JSON object or, as with `cf`, the path of a file that holds one. */
export async function readParameters(argument: string): Promise<Record<string, unknown>> {
  // `-c "$(cat file)"` passes a byte-order mark along.
  if (/^\s*[{[]/.test(argument)) return parseParameters(argument.replace(/^\uFEFF/, ""), "-c");
  if (!existsSync(argument)) throw badParameters("-c is neither a JSON object nor a file that exists.");
  const { readUserFile } = await import("@howdah/deployer");
  return parseParameters(await readUserFile(argument), argument);
}

function parseParameters(text: string, source: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(text.trimEnd());
  } catch {
    throw badParameters(`${source}, ${describeFault(text)}.`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw badParameters(`${source} is JSON, but not an object.`);
  }
  assertSendable(value, source, 0);
  return { ...value };
}

function assertSendable(value: unknown, source: string, depth: number): void {
  // It would be sent as null, which resets a parameter.
  if (typeof value === "number" && !Number.isFinite(value)) throw badParameters(`${source} has too large a number.`);
  if (typeof value !== "object" || value === null) return;
  if (depth >= MAX_DEPTH) throw badParameters(`${source} is nested more than ${MAX_DEPTH} levels deep.`);
  for (const child of Object.values(value)) assertSendable(child, source, depth + 1);
}

/** Node.js gives no position for most faults, so this searches for the longest start that could still become JSON. */
function describeFault(text: string): string {
  let [good, bad] = [0, text.length + 1];
  while (bad - good > 1) {
    const middle = Math.floor((good + bad) / 2);
    if (couldBecomeJson(text.slice(0, middle))) good = middle;
    else bad = middle;
  }
  const lines = text.slice(0, good).split("\n");
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  const [culprit] = text.slice(good, good + 2);
  return `${place}: ${culprit === undefined ? "the JSON ends too early" : `JSON cannot have ${spell(culprit)} here`}`;
}

function couldBecomeJson(start: string): boolean {
  try {
    JSON.parse(start);
    return true;
  } catch (error) {
    const message = String(error);
    const position = /JSON at position (\d+)( \(line.*)?$/.exec(message)?.[1];
    return position === undefined ? message.endsWith("end of JSON input") : Number(position) >= start.length;
  }
}

/** Typographic quotes and odd spaces look like the right ones, so they go by their number. */
function spell(character: string): string {
  if (/^[!-~]$/.test(character)) return character === '"' ? "a double quote" : `"${character}"`;
  return `the character U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;
}

function badParameters(message: string): HowdahError {
  return new HowdahError("invalid", "BadParameters", message, { hint: HINT });
}
