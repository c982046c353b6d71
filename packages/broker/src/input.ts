// Checks of what callers send, and how it is stored and quoted back to them.

import { describeIssues, HowdahError } from "@howdah/contracts";
import { closest, distance } from "fastest-levenshtein";
import type { ZodType } from "zod";

const MAX_CHARACTERS = 255;

const MAX_TEXT = 4000;

/** Ids and names are otherwise free: they never become a path, a role or a deployment's name. */
export function checkIdentifier(what: string, text: string): string {
  const problem = findProblem(text);
  if (!problem) return text;
  throw new HowdahError("invalid", "BadIdentifier", `The ${what} ${problem}.`, {
    hint: `Use 1 to ${MAX_CHARACTERS} printable characters.`,
  });
}

export function isUuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text);
}

/** A user's text as a message shows it: delimited, escaped and of bounded length. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}...` : text);
}

/** The cure for a misspelt or shortened name, or null when no known one is near. `known` must not be empty. */
export function didYouMean(typed: string, known: readonly string[]): string | null {
  const name = typed.slice(0, 100).toLowerCase();
  const nearest = closest(name, known);
  const [longer, ...others] = known.filter((each) => each.startsWith(`${name}_`));
  const isSlip = distance(name, nearest) <= Math.min(3, name.length / 4);
  const meant = isSlip ? nearest : others.length === 0 && longer;
  return meant ? `Did you mean "${meant}"?` : null;
}

function findProblem(text: string): string | null {
  if (text === "") return "is empty";
  if ([...text].length > MAX_CHARACTERS) return "is too long";
  return /[\p{Cc}\p{Cs}]/u.test(text) ? "holds a control character" : null;
}

/** `what` is "body" or "query". */
export function parseRequest<T>(what: string, schema: ZodType<T>, given: unknown): T {
  if (given === undefined) {
    throw new HowdahError("invalid", "BadRequest", `The request has no ${what}.`, { hint: "Send a JSON object." });
  }
  const parsed = schema.safeParse(given, { error: ({ input }) => (input === undefined ? "is missing" : undefined) });
  if (parsed.success) return parsed.data;
  const issues = describeIssues(parsed.error).slice(0, 1000);
  throw new HowdahError("invalid", "BadRequest", `The request's ${what} is wrong: ${issues}.`);
}

/** For text that may quote a user or a program's output. */
export function storable(text: string): string {
  return text.replaceAll("\0", "").slice(0, MAX_TEXT);
}
