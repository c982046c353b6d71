// Compares trees rather than lines, so the order of keys does not count and each change is shown under its parents.
import { withRuntimeConfigs } from "../addons/apply.ts";
import { redactManifest } from "../manifest/redact.ts";
import type { DeploymentState } from "../state.ts";
import { getKey, isMapping, sameTree } from "../user-files/tree.ts";
import { stringifyYaml } from "../user-files/yaml.ts";

/** Values are compared as they are and printed redacted, so that a changed secret shows as changed. */
interface Side {
  value: unknown;
  shown: unknown;
}

interface Line {
  mark: " " | "+" | "-";
  text: string;
}

const IDENTIFYING_KEYS = ["alias", "name"];

/** Redacted YAML of what differs, addons included. Each line starts with "+ ", "- " or two spaces. */
export function diffStates(deployed: DeploymentState, desired: DeploymentState): string[] {
  return diffMaps(sideOf(deployed), sideOf(desired)).map(({ mark, text }) => `${mark} ${text}`);
}

function sideOf(state: DeploymentState): Side {
  const manifest = withRuntimeConfigs(state);
  return { value: manifest, shown: redactManifest(manifest) };
}

function diffMaps(before: Side, after: Side): Line[] {
  const keys = new Set([after, before].flatMap(({ value }) => (isMapping(value) ? Object.keys(value) : [])));
  return [...keys].flatMap((key): Line[] => {
    const [was, becomes] = [child(before, key), child(after, key)];
    if (sameTree(was.value, becomes.value)) return [];
    const inner = diffInside(was, becomes);
    if (inner.length > 0) return under(`${stringifyYaml(key).trimEnd()}:`, inner);
    const whole = (mark: Line["mark"], { value, shown }: Side): Line[] =>
      value === undefined ? [] : written(mark, { [key]: shown });
    return [...whole("-", was), ...whole("+", becomes)];
  });
}

/** Empty when the two cannot be compared part by part. */
function diffInside(before: Side, after: Side): Line[] {
  if (isMapping(before.value) && isMapping(after.value)) return diffMaps(before, after);
  for (const key of IDENTIFYING_KEYS) {
    const [was, becomes] = [itemsBy(key, before), itemsBy(key, after)];
    if (was && becomes) return diffItems(key, was, becomes);
  }
  return [];
}

function diffItems(key: string, before: Map<unknown, Side>, after: Map<unknown, Side>): Line[] {
  const removed = [...before].flatMap(([id, { shown }]) => (after.has(id) ? [] : written("-", [shown])));
  const others = [...after].flatMap(([id, item]) => {
    const earlier = before.get(id);
    if (!earlier) return written("+", [item.shown]);
    return under(stringifyYaml([{ [key]: child(item, key).shown }]).trimEnd(), diffMaps(earlier, item));
  });
  return [...removed, ...others];
}

/** Null unless it is a list in which `key` tells all the items apart. */
function itemsBy(key: string, list: Side): Map<unknown, Side> | null {
  const { value, shown } = list;
  if (!Array.isArray(value) || !Array.isArray(shown)) return null;
  const items = value.map((item, index): Side => ({ value: item, shown: shown[index] }));
  const byId = new Map(items.map((item) => [child(item, key).value, item]));
  return byId.size === items.length && [...byId.keys()].every((id) => typeof id === "string") ? byId : null;
}

function child({ value, shown }: Side, key: string): Side {
  const part = (tree: unknown): unknown => (isMapping(tree) ? getKey(tree, key) : undefined);
  return { value: part(value), shown: part(shown) };
}

function under(heading: string, lines: Line[]): Line[] {
  if (lines.length === 0) return [];
  return [{ mark: " ", text: heading }, ...lines.map(({ mark, text }) => ({ mark, text: `  ${text}` }))];
}

function written(mark: Line["mark"], tree: unknown): Line[] {
  const lines = stringifyYaml(tree).trimEnd().split("\n");
  return lines.map((text) => ({ mark, text }));
}
