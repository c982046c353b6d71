import { createHash } from "node:crypto";

/** A YAML map as plain data. Its keys come from users, so it is read with `getKey` and written with `setKey`. */
export type Mapping = Record<string, unknown>;

/** An empty mapping in place of anything else. */
export function mapIn(value: unknown): Mapping {
  return isMapping(value) ? value : {};
}

export function isMapping(value: unknown): value is Mapping {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Never finds what objects inherit, such as `constructor`. */
export function getKey(map: Mapping, key: string): unknown {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** An accent is one character or two, depending on where it was typed. */
export function sameText(left: unknown, right: string): boolean {
  return typeof left === "string" && left.normalize() === right.normalize();
}

/** The key as the map spells it, or as given if the map lacks it. */
export function keyIn(map: Mapping, key: string): string {
  if (Object.hasOwn(map, key) || /^[ -~]*$/.test(key)) return key;
  return Object.keys(map).find((each) => sameText(each, key)) ?? key;
}

/** Treats `__proto__` as any other key. */
export function setKey(map: Mapping, key: string, value: unknown): void {
  if (key === "__proto__") {
    Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    map[key] = value;
  }
}

/** `under` is the nearest key above the text. */
type Replace = (text: string, isKey: boolean, under: string) => unknown;

/** A copy of the tree with every string replaced, keys included. Of keys that become equal, the last wins. */
export function mapStrings(tree: unknown, replace: Replace, under = ""): unknown {
  if (typeof tree === "string") return replace(tree, false, under);
  if (Array.isArray(tree)) return tree.map((item) => mapStrings(item, replace, under));
  if (!isMapping(tree)) return tree;
  const copy: Mapping = {};
  for (const key of Object.keys(tree))
    setKey(copy, String(replace(key, true, under)), mapStrings(tree[key], replace, key));
  return copy;
}

export function copyTree(tree: unknown): unknown {
  return mapStrings(tree, (text) => text);
}

/** Equality as after a trip through JSON, which is how manifests are stored. The order of keys does not count. */
export function sameTree(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (Array.isArray(left) && Array.isArray(right)) {
    return left.length === right.length && left.every((item, index) => sameTree(item, right[index]));
  }
  if (!isMapping(left) || !isMapping(right)) return JSON.stringify(left) === JSON.stringify(right);
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length && keys.every((key) => sameTree(left[key], getKey(right, key)));
}

/** Short, and equal for trees that `sameTree` finds equal. */
export function digestTree(tree: unknown): string {
  return createHash("sha256").update(canonicalText(tree)).digest("hex").slice(0, 12);
}

function canonicalText(node: unknown): string {
  if (Array.isArray(node)) return `[${node.map(canonicalText)}]`;
  if (!isMapping(node)) return JSON.stringify(node);
  const keys = Object.keys(node).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonicalText(node[key])}`)}}`;
}

/** For messages, which name a value's kind but never the value. */
export function describeKind(value: unknown): string {
  if (value === null || value === undefined) return "nothing";
  if (Array.isArray(value)) return "a list";
  return isMapping(value) ? "a map" : `a ${typeof value}`;
}
