import { HowdahError } from "@howdah/contracts";

const MAX_CHARACTERS = 255;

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

function findProblem(text: string): string | null {
  if (text === "") return "is empty";
  if ([...text].length > MAX_CHARACTERS) return "is too long";
  return /[\p{Cc}\p{Cs}]/u.test(text) ? "holds a control character" : null;
}
