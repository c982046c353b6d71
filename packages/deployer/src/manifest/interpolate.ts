import { HowdahError } from "@howdah/contracts";
import { readUserFile } from "../user-files/read.ts";
import { getKey, isMapping, type Mapping, setKey } from "../user-files/tree.ts";
import { parseYaml, parseYamlFile } from "../user-files/yaml.ts";
import { namesVersion } from "../user-files/yaml-data.ts";
import { applyOperations, parseOpsFile } from "./ops-file.ts";
import { fillVariables } from "./variables.ts";

export interface InterpolateRequest {
  file: string;
  opsFiles?: readonly string[];
  /** A later file wins over an earlier one. */
  varsFiles?: readonly string[];
  /** `NAME=VALUE`, with the value read as YAML. These win over the files. */
  vars?: readonly string[];
}

/** What `bosh interpolate` does: ops files in order, then variables. */
export async function interpolateFiles(request: InterpolateRequest): Promise<unknown> {
  const { file, opsFiles = [], varsFiles = [], vars = [] } = request;
  let document = parseYaml(await readUserFile(file), file);
  for (const path of opsFiles) document = applyOperations(document, parseOpsFile(await readUserFile(path), path));

  const values: Mapping = {};
  for (const path of varsFiles) {
    for (const [name, value] of await readVarsFile(path)) setDotted(values, name.split("."), value);
  }
  for (const [name, value] of vars.map(parseAssignment)) setDotted(values, name.split("."), value);
  return fillVariables(document, values).document;
}

async function readVarsFile(path: string): Promise<[string, unknown][]> {
  const file = parseYamlFile(await readUserFile(path), path);
  const values = file.data ?? {};
  if (isMapping(values)) return Object.entries(values);
  throw new HowdahError("invalid", "BadVarsFile", `${file.locate([])}: a vars file must be a map.`, {
    hint: 'Write each variable as "name: value".',
  });
}

function parseAssignment(assignment: string, index: number): [string, unknown] {
  const [, name, text] = /^([^=]+)=(.+)$/s.exec(assignment) ?? [];
  if (name === undefined || text === undefined) {
    throw new HowdahError("invalid", "BadVariable", `Variable number ${index + 1} is not of the form NAME=VALUE.`, {
      hint: `For empty text, write 'NAME=""'.`,
    });
  }
  const value = parseYaml(text, `The value of ${name}`);
  // Text is taken as typed, because YAML would fold the lines of a certificate into one.
  if (typeof value === "string") return [name, text.replace(/^(["'])(.*)\1$/s, "$2")];
  return [name, typeof value === "number" && namesVersion(name) && String(value) !== text ? text : value];
}

/** `db.port: 1` gives `db` the key `port`. */
function setDotted(values: Mapping, keys: string[], value: unknown): void {
  let map = values;
  for (const key of keys.slice(0, -1)) {
    const existing = getKey(map, key);
    const inner = isMapping(existing) ? existing : {};
    setKey(map, key, inner);
    map = inner;
  }
  setKey(map, keys.at(-1) ?? "", value);
}
