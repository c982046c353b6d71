import { HowdahError } from "@howdah/contracts";
import { createAllowance } from "../user-files/allowance.ts";
import { copyTree, describeKind, getKey, isMapping, keyIn, type Mapping, mapStrings } from "../user-files/tree.ts";
import { namesVersion } from "../user-files/yaml-data.ts";

const EMBEDDED = /\(\(!?([-/.\w\p{L}\p{M}]+)\)\)/gu;
const WHOLE = /^\(\( ?!?([-/.\w\p{L}\p{M}]+) ?\)\)$/u;
const MAX_FILLED_CHARACTERS = 16 * 1024 ** 2;

export interface Filled {
  document: unknown;
  /** Variables without a value, whose placeholders stay as written. */
  missing: string[];
}

/**
 * Replaces `((name))` and `((name.key))`, once: a value is never searched for more placeholders.
 * `versions` are the same values as a key such as `version` takes them, where 1.10 is not 1.1.
 */
export function fillVariables(document: unknown, values: Mapping, versions = values): Filled {
  const missing = new Set<string>();
  const fits = createAllowance(MAX_FILLED_CHARACTERS);
  const valueFor = (reference: string, from: Mapping): unknown => {
    const [name = "", ...keys] = reference.split(".");
    const whole = getKey(from, keyIn(from, name));
    if (whole === undefined) return void missing.add(name);
    const value = keys.reduce((part: unknown, key) => partOf(part, key, reference), whole);
    if (fits(value)) return value;
    throw new HowdahError("invalid", "BadVariable", "The variables expand to more than the limit of 16 MiB.");
  };
  const filled = mapStrings(document, (text, _isKey, under) =>
    fillText(text, (reference) => valueFor(reference, namesVersion(under) ? versions : values)),
  );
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
  if (isMapping(value)) part = getKey(value, keyIn(value, key));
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
