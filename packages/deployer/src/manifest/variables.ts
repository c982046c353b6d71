import { HowdahError } from "@howdah/contracts";
import { copyTree, describeKind, getKey, isMapping, type Mapping, mapStrings } from "../user-files/tree.ts";

const EMBEDDED = /\(\(!?([-/.\w\p{L}]+)\)\)/gu;
const WHOLE = /^\(\( ?!?([-/.\w\p{L}]+) ?\)\)$/u;

export interface Filled {
  document: unknown;
  /** Variables without a value, whose placeholders stay as written. */
  missing: string[];
}

/** Replaces `((name))` and `((name.key))`, once: a value is never searched for more placeholders. */
export function fillVariables(document: unknown, values: Mapping): Filled {
  const missing = new Set<string>();
  const valueFor = (reference: string): unknown => {
    const [name = "", ...keys] = reference.split(".");
    if (Object.hasOwn(values, name)) return keys.reduce((value, key) => partOf(value, key, reference), values[name]);
    missing.add(name);
    return undefined;
  };
  const filled = mapStrings(document, (text) => fillText(text, valueFor));
  if (isMapping(filled) && Array.isArray(filled.variables)) {
    // What has a value is no longer for a Director to generate.
    filled.variables = filled.variables.filter((entry) => !isMapping(entry) || !Object.hasOwn(values, `${entry.name}`));
  }
  return { document: filled, missing: [...missing] };
}

export function isPlaceholder(text: string): boolean {
  return WHOLE.test(text);
}

function fillText(text: string, valueFor: (reference: string) => unknown): unknown {
  const whole = WHOLE.exec(text)?.[1];
  if (whole !== undefined) {
    const value = valueFor(whole);
    return value === undefined ? text : copyTree(value);
  }
  return text.replace(EMBEDDED, (placeholder, reference: string) => {
    const value = valueFor(reference);
    if (value === undefined) return placeholder;
    if (typeof value === "string" || Number.isInteger(value)) return String(value);
    const problem = `${placeholder} is ${describeKind(value)}, but only text and whole numbers fit inside other text.`;
    throw new HowdahError("invalid", "BadVariable", problem, { hint: "Quote its value, or let it stand alone." });
  });
}

function partOf(value: unknown, key: string, reference: string): unknown {
  let part: unknown;
  if (isMapping(value)) part = getKey(value, key);
  else if (Array.isArray(value) && /^-?\d+$/.test(key)) part = value.at(Number(key));
  if (part !== undefined) return part;
  throw new HowdahError(
    "invalid",
    "BadVariable",
    `((${reference})) asks for "${key}", which its value does not have.`,
    {
      hint: isMapping(value) ? `It has: ${Object.keys(value).join(", ")}.` : `It is ${describeKind(value)}.`,
    },
  );
}
