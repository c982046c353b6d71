import { isDeepStrictEqual } from "node:util";
import { describeKind, getKey, isMapping, keyIn, type Mapping, sameText, setKey } from "../user-files/tree.ts";
import { type ItemStep, type KeyStep, OperationProblem, type Step } from "./ops-path.ts";

/** Puts `value` where the steps lead, making optional parents on the way. Returns the changed node. */
export function replace(node: unknown, [step, ...rest]: Step[], value: unknown): unknown {
  if (!step) return value;
  if (step.kind === "key") {
    const map = asMap(node, step);
    const key = findKey(map, step);
    setKey(map, key ?? step.key, replace(key === null ? emptyParentOf(rest[0]) : map[key], rest, value));
    return map;
  }
  const list = asList(node);
  if (step.kind === "append") {
    list.push(value);
    return list;
  }
  const index = findItem(list, step);
  if (index === null) list.push(replace(newItemFor(step), rest, value));
  else if (step.insert) list.splice(step.insert === "after" ? index + 1 : index, 0, value);
  else list[index] = replace(list[index], rest, value);
  return list;
}

export function remove(document: unknown, steps: Step[]): unknown {
  const last = lastOf(steps);
  const parent = find(document, steps.slice(0, -1));
  if (parent === undefined) return document;
  if (last.kind === "key") {
    const map = asMap(parent, last);
    const key = findKey(map, last);
    if (key !== null) delete map[key];
  } else {
    const list = asList(parent);
    const index = findItem(list, existingItem(last));
    if (index !== null) list.splice(index, 1);
  }
  return document;
}

export function expectValue(document: unknown, steps: Step[], value: unknown): unknown {
  if (isDeepStrictEqual(find(document, steps) ?? null, value)) return document;
  throw new OperationProblem("the value there is a different one");
}

/** As in BOSH, only a last step that is a plain key or an index can be absent. */
export function expectAbsent(document: unknown, steps: Step[]): unknown {
  const last = lastOf(steps);
  const parent = find(document, steps.slice(0, -1));
  if (last.kind === "key" && !last.optional) {
    if (findKey(asMap(parent, last), { ...last, optional: true }) === null) return document;
  } else if (last.kind === "index") {
    if (asList(parent).at(last.index + existingItem(last).shift) === undefined) return document;
  } else {
    throw new OperationProblem("absent needs a path that ends in an index, or in a key with no ? before it");
  }
  throw new OperationProblem("it is not absent");
}

/** Undefined when an optional step finds nothing. */
function find(node: unknown, [step, ...rest]: Step[]): unknown {
  if (!step) return node;
  if (step.kind === "key") {
    const map = asMap(node, step);
    const key = findKey(map, step);
    return key === null ? undefined : find(map[key], rest);
  }
  const list = asList(node);
  const index = findItem(list, existingItem(step));
  return index === null ? undefined : find(list[index], rest);
}

/** Null only for a key that may be missing. */
function findKey(map: Mapping, { key, optional }: KeyStep): string | null {
  const spelt = keyIn(map, key);
  if (Object.hasOwn(map, spelt)) return spelt;
  if (optional) return null;
  const others = Object.keys(map).slice(0, 20).join(", ") || "none";
  throw new OperationProblem(`there is no key "${key}" (found: ${others}); write "${key}?" if it may be missing`);
}

/** Null only for a match that may be missing. */
function findItem(list: unknown[], step: ItemStep): number | null {
  const start = step.kind === "index" ? step.index : findMatch(list, step);
  if (start === null) return null;
  const index = start + step.shift;
  if (list.at(index) === undefined) throw new OperationProblem(`a list of ${list.length} has no item ${index}`);
  return index < 0 ? index + list.length : index;
}

function findMatch(list: unknown[], { key, value, optional }: ItemStep & { kind: "match" }): number | null {
  const [first, ...others] = list.flatMap((item, index) =>
    isMapping(item) && sameText(getKey(item, keyIn(item, key)), value) ? index : [],
  );
  if (others.length > 0) throw new OperationProblem(`${others.length + 1} items have ${key}=${value}, not one`);
  if (first === undefined && !optional) {
    throw new OperationProblem(`no item has ${key}=${value}; write "${key}=${value}?" if it may be missing`);
  }
  return first ?? null;
}

function emptyParentOf(step: Step | undefined): unknown {
  if (step?.kind === "index") throw new OperationProblem("a list that is missing has no indexes; use - to append");
  return step?.kind === "key" ? {} : [];
}

function newItemFor(step: ItemStep): Mapping {
  return step.kind === "match" ? { [step.key]: step.value } : {};
}

function existingItem(step: Exclude<Step, KeyStep>): ItemStep {
  if (step.kind === "append" || step.insert) throw new OperationProblem("only replace takes -, :before or :after");
  return step;
}

function lastOf(steps: Step[]): Step {
  const last = steps.at(-1);
  if (!last) throw new OperationProblem("the path must lead to something inside it");
  return last;
}

function asMap(node: unknown, { key }: KeyStep): Mapping {
  if (isMapping(node)) return node;
  throw new OperationProblem(`the key "${key}" needs a map, but the path leads to ${describeKind(node)}`);
}

function asList(node: unknown): unknown[] {
  if (Array.isArray(node)) return node;
  throw new OperationProblem(`an index, key=value or - needs a list, but the path leads to ${describeKind(node)}`);
}
