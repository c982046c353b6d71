import { keepDigits, type YamlFile } from "@howdah/deployer";
import type * as z from "zod";

type Branch = Record<PropertyKey, unknown>;

/** YAML guesses types without knowing the settings. Where a setting has one type, this gives it what was typed. */
export function readAsMeant(file: YamlFile, schema: z.ZodType): unknown {
  const data = structuredClone(file.data ?? {});
  const typed = file.asTyped();
  for (const issue of schema.safeParse(data).error?.issues ?? []) {
    if (issue.code !== "invalid_type") continue;
    change(data, issue.path, (value) => convert(value, valueAt(typed, issue.path), issue.expected));
  }
  // A template may use any of a plan's values as a version.
  const plans = valueAt(data, ["plans"]);
  for (const index of Array.isArray(plans) ? plans.keys() : []) {
    const path = ["plans", index, "values"];
    change(data, path, (values) => keepDigits(values, valueAt(typed, path)));
  }
  return data;
}

function convert(value: unknown, typed: unknown, expected: string): unknown {
  // A section whose lines are all commented out. An empty password, though, must not pass for none.
  if (value === null) return ["object", "array", "record"].includes(expected) ? undefined : null;
  if (expected === "string" && typeof value === "number") return typed;
  if (typeof value !== "string") return value;
  if (expected === "number" && /^(0|[1-9]\d{0,14})(\.\d+)?$/.test(value)) return Number(value);
  return expected === "boolean" && /^(true|false)$/.test(value) ? value === "true" : value;
}

function change(tree: unknown, path: PropertyKey[], convertValue: (value: unknown) => unknown): void {
  const [parent, key] = [valueAt(tree, path.slice(0, -1)), path.at(-1)];
  if (key !== undefined && holds(parent, key)) parent[key] = convertValue(parent[key]);
}

function valueAt(tree: unknown, path: PropertyKey[]): unknown {
  return path.reduce((node, key) => (holds(node, key) ? node[key] : undefined), tree);
}

function holds(node: unknown, key: PropertyKey): node is Branch {
  return typeof node === "object" && node !== null && Object.hasOwn(node, key);
}
