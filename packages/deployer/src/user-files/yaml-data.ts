import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import { copyTree, isMapping, type Mapping, setKey } from "./tree.ts";

export const MAX_DEPTH = 100;
export const TOO_DEEP = `this is nested more than ${MAX_DEPTH} levels deep`;
export const NO_BREAK_SPACE = "a no-break space stands where YAML needs a plain one; type the spaces again";
/** How much all aliases of a file may add, counted as JSON text. */
const MAX_ALIASED_CHARACTERS = 1024 * 1024;

export type Refuse = (offset: number, problem: string) => Error;

interface Reading {
  refuse: Refuse;
  /** An anchor has no value until its node is read to the end. */
  anchors: Map<string, { value?: unknown }>;
  aliasedCharacters: number;
}

/** Turns parsed YAML into plain data that shares nothing: aliases become copies, and `<<` is merged. */
export function toPlainData(root: ParsedNode | null | undefined, refuse: Refuse): unknown {
  return readNode(root ?? null, 0, { refuse, anchors: new Map(), aliasedCharacters: 0 });
}

/** Whether a key, a variable or an ops path leads to a version, which must not be rounded from 1.10 to 1.1. */
export function namesVersion(name: unknown): boolean {
  return typeof name === "string" && /(^|[_./-])version\??$/.test(name);
}

function readNode(node: ParsedNode | null, depth: number, reading: Reading, isVersion = false): unknown {
  if (node === null) return null;
  if (isAlias(node)) return copyAnchor(node.source, node.range[0], depth, reading);
  const anchor: { value?: unknown } = {};
  if (node.anchor) reading.anchors.set(node.anchor, anchor);
  if (isScalar(node)) anchor.value = readScalar(node, isVersion);
  else if (depth >= MAX_DEPTH) throw reading.refuse(node.range[0], TOO_DEEP);
  else if (isMap(node)) anchor.value = readMap(node, depth, reading);
  else if (isSeq(node)) anchor.value = node.items.map((item) => readNode(item, depth + 1, reading));
  return anchor.value;
}

/** What only looks like a number, or would lose digits as one, stays as it was written. */
function readScalar({ value, source }: Scalar.Parsed, isVersion: boolean): unknown {
  if (typeof value !== "number") return value;
  if (isVersion) return String(value) === source ? value : source;
  if (!Number.isFinite(value)) return /\.(inf|nan)$/i.test(source) ? value : source;
  return /^[-+]?\d+$/.test(source) && !Number.isSafeInteger(value) ? source : value;
}

function readMap(node: YAMLMap.Parsed, depth: number, reading: Reading): Mapping {
  const map: Mapping = {};
  const isVersionOperation = namesVersion(node.get("path"));
  for (const { key, value } of node.items) {
    if (isScalar(key) && key.type === "PLAIN" && key.source === "<<") {
      merge(map, readNode(value, depth, reading), key.range[0], reading);
    } else {
      const name = readKey(key, depth, reading);
      const isVersion = namesVersion(name) || (name === "value" && isVersionOperation);
      setKey(map, name, readNode(value, depth + 1, reading, isVersion));
    }
  }
  return map;
}

function readKey(node: ParsedNode, depth: number, reading: Reading): string {
  const key = readNode(node, depth + 1, reading);
  if (isScalar(node)) {
    // Valid YAML, but the key would silently land in an outer map.
    if (node.type === "PLAIN" && node.source.startsWith("\u00A0")) throw reading.refuse(node.range[0], NO_BREAK_SPACE);
    return node.source;
  }
  if (typeof key === "object") throw reading.refuse(node.range[0], "a key is a list or a map; put it in quotes");
  return String(key);
}

function merge(map: Mapping, sources: unknown, offset: number, reading: Reading): void {
  for (const source of [sources].flat()) {
    if (!isMapping(source)) throw reading.refuse(offset, "<< needs a map or a list of maps");
    for (const [key, value] of Object.entries(source)) {
      if (!Object.hasOwn(map, key)) setKey(map, key, value);
    }
  }
}

function copyAnchor(name: string, offset: number, depth: number, reading: Reading): unknown {
  const anchor = reading.anchors.get(name);
  if (!anchor) throw reading.refuse(offset, "an alias has no anchor above it; quote a value that starts with *");
  if (anchor.value === undefined) throw reading.refuse(offset, "an alias is inside the value that it refers to");
  reading.aliasedCharacters += JSON.stringify(anchor.value).length;
  if (reading.aliasedCharacters > MAX_ALIASED_CHARACTERS) {
    throw reading.refuse(offset, "the aliases expand to more than the limit of 1 MiB");
  }
  if (depth + depthOf(anchor.value) > MAX_DEPTH) throw reading.refuse(offset, TOO_DEEP);
  return copyTree(anchor.value);
}

function depthOf(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  return 1 + Object.values(value).reduce((deepest: number, child) => Math.max(deepest, depthOf(child)), 0);
}
