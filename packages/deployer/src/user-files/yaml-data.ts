import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import { type Allowance, createAllowance } from "./allowance.ts";
import { copyTree, getKey, isMapping, type Mapping, setKey } from "./tree.ts";
import { findSlip } from "./typing-slips.ts";

export const MAX_DEPTH = 100;
export const TOO_DEEP = `this is nested more than ${MAX_DEPTH} levels deep`;
const REPEATED_KEY = "this key stands above too, and would undo what is set there; join the two";

export type Refuse = (offset: number, problem: string) => Error;

export interface Manner {
  /** For text that no person can correct: lets pass what only looks like a slip. */
  lenient?: boolean;
  /** Refuses the second of two equal keys, where BOSH lets it win. */
  uniqueKeys?: boolean;
  /** Gives every number as the text that was typed. */
  numbersAsTyped?: boolean;
}

interface Anchor {
  node: ParsedNode;
  /** There is none until its node is read to the end. */
  value?: unknown;
  isUsed?: boolean;
}

interface Reading extends Manner {
  refuse: Refuse;
  anchors: Map<string, Anchor>;
  aliasesFit: Allowance;
}

/** Turns parsed YAML into plain data that shares nothing: aliases become copies, and `<<` is merged. */
export function toPlainData(root: ParsedNode | null | undefined, refuse: Refuse, manner: Manner): unknown {
  const anchors = new Map<string, Anchor>();
  const data = readNode(root ?? null, 0, { ...manner, refuse, anchors, aliasesFit: createAllowance() });
  const idle = [...anchors.values()].find(({ value, isUsed }) => value === null && !isUsed);
  if (!idle || manner.lenient) return data;
  throw refuse(idle.node.range[0], "a value starts with &, which makes it an anchor; put it in quotes");
}

/** Whether a key, a variable or an ops path leads to a version, which must not be rounded from 1.10 to 1.1. */
export function namesVersion(name: unknown): boolean {
  return typeof name === "string" && /((^|[_./-])(versions?|VERSIONS?)|Versions?)\??(\/(-|-?\d+))?$/.test(name);
}

/** For values that may end up as versions: those like 1.10, which a number would change, are taken from `typed`. */
export function keepDigits(value: unknown, typed: unknown): unknown {
  if (Array.isArray(value) && Array.isArray(typed)) return value.map((item, index) => keepDigits(item, typed[index]));
  if (isMapping(value) && isMapping(typed)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, keepDigits(item, getKey(typed, key))]));
  }
  const isFraction = typeof value === "number" && !Number.isInteger(value);
  return isFraction && /^\d+\.\d+$/.test(String(typed)) && String(value) !== typed ? typed : value;
}

function readNode(node: ParsedNode | null, depth: number, reading: Reading, isVersion = false): unknown {
  if (node === null) return null;
  if (isAlias(node)) return copyAnchor(node.source, node.range[0], depth, reading, isVersion);
  const anchor: Anchor = { node };
  if (node.anchor) reading.anchors.set(node.anchor, anchor);
  if (isScalar(node)) anchor.value = readScalar(node, isVersion, reading);
  else if (depth >= MAX_DEPTH) throw reading.refuse(node.range[0], TOO_DEEP);
  else if (isMap(node)) anchor.value = readMap(node, depth, reading);
  else if (isSeq(node)) anchor.value = node.items.map((item) => readNode(item, depth + 1, reading, isVersion));
  return anchor.value;
}

/** What only looks like a number, or would lose digits as one, stays as it was written. */
function readScalar(node: Scalar.Parsed, isVersion: boolean, reading: Reading): unknown {
  const slip = reading.lenient ? null : findSlip(node);
  if (slip) throw reading.refuse(node.range[0], slip);
  const { value, source } = node;
  if (typeof value !== "number") return value;
  if (reading.numbersAsTyped) return source;
  if (isVersion) return String(value) === source ? value : source;
  if (!Number.isFinite(value)) return /\.(inf|nan)$/i.test(source) ? value : source;
  return /^[-+]?\d+$/.test(source) && !Number.isSafeInteger(value) ? source : value;
}

function readMap(node: YAMLMap.Parsed, depth: number, reading: Reading): Mapping {
  const map: Mapping = {};
  const written = new Set<string>();
  const isVersionOperation = namesVersion(node.get("path"));
  for (const { key, value } of node.items) {
    if (isScalar(key) && key.type === "PLAIN" && key.source === "<<") {
      merge(map, readNode(value, depth, reading), key.range[0], reading);
    } else {
      const name = readKey(key, depth, reading);
      if (reading.uniqueKeys && written.has(name)) throw reading.refuse(key.range[0], REPEATED_KEY);
      written.add(name);
      const isVersion = namesVersion(name) || (name === "value" && isVersionOperation);
      setKey(map, name, readNode(value, depth + 1, reading, isVersion));
    }
  }
  return map;
}

function readKey(node: ParsedNode, depth: number, reading: Reading): string {
  const key = readNode(node, depth + 1, reading);
  if (isScalar(node)) return node.source;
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

function copyAnchor(name: string, offset: number, depth: number, reading: Reading, isVersion: boolean): unknown {
  const anchor = reading.anchors.get(name);
  if (!anchor) throw reading.refuse(offset, "an alias has no anchor above it; quote a value that starts with *");
  if (anchor.value === undefined) throw reading.refuse(offset, "an alias is inside the value that it refers to");
  anchor.isUsed = true;
  if (!reading.aliasesFit(anchor.value)) {
    throw reading.refuse(offset, "the aliases expand to more than the limit of 1 MiB");
  }
  if (depth + depthOf(anchor.value) > MAX_DEPTH) throw reading.refuse(offset, TOO_DEEP);
  return isVersion && isScalar(anchor.node) ? readScalar(anchor.node, true, reading) : copyTree(anchor.value);
}

function depthOf(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  return 1 + Object.values(value).reduce((deepest: number, child) => Math.max(deepest, depthOf(child)), 0);
}
