/** Why one operation cannot be read or applied. Its caller knows the file and line. */
export class OperationProblem extends Error {}

export interface KeyStep {
  kind: "key";
  key: string;
  optional: boolean;
}

interface Modifiers {
  /** The sum of `:next` and `:prev`. */
  shift: number;
  insert: "before" | "after" | null;
}

export type ItemStep =
  | ({ kind: "index"; index: number } & Modifiers)
  | ({ kind: "match"; key: string; value: string; optional: boolean } & Modifiers);

export type Step = KeyStep | ItemStep | { kind: "append" };

const ESCAPES: Record<string, string> = { "~0": "~", "~1": "/", "~7": ":" };

/** Reads a path such as `/instance_groups/name=pg/jobs/0:after`. The empty path is the whole document. */
export function parseOpsPath(path: string): Step[] {
  if (path === "") return [];
  if (!path.startsWith("/")) throw new OperationProblem("the path must start with /");
  const pieces = path.slice(1).split("/");
  let optional = false;
  return pieces.map((piece, position): Step => {
    const isLast = position === pieces.length - 1;
    const [escaped = "", ...modifiers] = piece.split(":");
    const text = escaped.replace(/~[017]/g, (code) => ESCAPES[code] ?? code);
    if (isLast && text === "-" && modifiers.length === 0) return { kind: "append" };
    if (/^[-+]?\d+$/.test(text)) return { kind: "index", index: Number(text), ...parseModifiers(modifiers, isLast) };

    // One question mark makes the rest of the path optional too.
    optional ||= text.endsWith("?");
    const name = text.replace(/\?$/, "");
    const equals = name.indexOf("=");
    if (equals >= 0) {
      const [key, value] = [name.slice(0, equals), name.slice(equals + 1)];
      return { kind: "match", key, value, optional, ...parseModifiers(modifiers, isLast) };
    }
    if (modifiers.length > 0) {
      throw new OperationProblem("only an index or a key=value takes a modifier; write a colon in a key as ~7");
    }
    return { kind: "key", key: name, optional };
  });
}

function parseModifiers(words: string[], isLastStep: boolean): Modifiers {
  const modifiers: Modifiers = { shift: 0, insert: null };
  for (const [position, word] of words.entries()) {
    if (word === "prev" || word === "next") {
      modifiers.shift += word === "next" ? 1 : -1;
    } else if (word === "before" || word === "after") {
      if (!isLastStep || position < words.length - 1) throw new OperationProblem(`:${word} must end the path`);
      modifiers.insert = word;
    } else {
      throw new OperationProblem(`:${word} is not one of :prev, :next, :before and :after; write a colon as ~7`);
    }
  }
  return modifiers;
}
