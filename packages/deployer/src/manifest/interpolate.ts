import { HowdahError } from "@howdah/contracts";
import { readUserFile } from "../user-files/read.ts";
import { getKey, isMapping, keyIn, type Mapping, setKey } from "../user-files/tree.ts";
import { parseYaml, parseYamlFile } from "../user-files/yaml.ts";
import { keepDigits, namesVersion } from "../user-files/yaml-data.ts";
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

/** `version` is its value where a version is wanted. */
type Variable = { name: string; value: unknown; version: unknown };

/** What `bosh interpolate` does: ops files in order, then variables. */
export async function interpolateFiles(request: InterpolateRequest): Promise<unknown> {
  const { file, opsFiles = [], varsFiles = [], vars = [] } = request;
  let document = parseYaml(await readUserFile(file), file);
  for (const path of opsFiles) document = applyOperations(document, parseOpsFile(await readUserFile(path), path));

  const fromFiles = await Promise.all(varsFiles.map(readVarsFile));
  const [values, versions]: [Mapping, Mapping] = [{}, {}];
  for (const { name, value, version } of [...fromFiles.flat(), ...vars.map(parseAssignment)]) {
    setDotted(values, name.split("."), value);
    setDotted(versions, name.split("."), version);
  }
  return fillVariables(document, values, versions).document;
}

async function readVarsFile(path: string): Promise<Variable[]> {
  const file = parseYamlFile(await readUserFile(path), path);
  const values = file.data ?? {};
  const versions = keepDigits(values, file.asTyped());
  if (isMapping(values) && isMapping(versions)) {
    return Object.entries(values).map(([name, value]) => ({ name, value, version: versions[name] }));
  }
  throw new HowdahError("invalid", "BadVarsFile", `${file.locate([])}: a vars file must be a map.`, {
    hint: 'Write each variable as "name: value".',
  });
}

function parseAssignment(assignment: string, index: number): Variable {
  const [, key, text] = /^([^=]+)=(.+)$/s.exec(assignment) ?? [];
  const name = key?.trim();
  if (!name || text === undefined) {
    throw new HowdahError("invalid", "BadVariable", `Variable number ${index + 1} is not of the form NAME=VALUE.`, {
      hint: `For empty text, write 'NAME=""'.`,
    });
  }
  const file = parseYamlFile(text, `The value of ${name}`);
  // Text is taken as typed, because YAML would fold the lines of a certificate into one.
  const value = typeof file.data === "string" ? text.replace(/^(["'])(.*)\1$/s, "$2") : file.data;
  const typed = file.asTyped();
  const version = typeof value === "number" && String(value) !== typed ? typed : keepDigits(value, typed);
  return { name, value: namesVersion(name) ? version : value, version };
}

/** `db.port: 1` gives `db` the key `port`. */
function setDotted(values: Mapping, keys: string[], value: unknown): void {
  let map = values;
  for (const given of keys.slice(0, -1)) {
    const key = keyIn(map, given);
    const existing = getKey(map, key);
    const inner = isMapping(existing) ? existing : {};
    setKey(map, key, inner);
    map = inner;
  }
  setKey(map, keyIn(map, keys.at(-1) ?? ""), value);
}
