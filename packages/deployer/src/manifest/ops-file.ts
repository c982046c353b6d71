import { describeIssues, HowdahError } from "@howdah/contracts";
import * as z from "zod";
import { copyTree } from "../user-files/tree.ts";
import { parseYamlFile } from "../user-files/yaml.ts";
import { MAX_DEPTH } from "../user-files/yaml-data.ts";
import { expectAbsent, expectValue, remove, replace } from "./ops-actions.ts";
import { OperationProblem, parseOpsPath } from "./ops-path.ts";

export interface Operation {
  /** File and line. */
  place: string;
  /** File, line, type and path, to start a message with. */
  description: string;
  /** May change the document that it is given. Returns the result. */
  apply(document: unknown): unknown;
}

const definition = z.object({
  type: z.enum(["replace", "remove", "test"]),
  path: z.string(),
  value: z.unknown().optional(),
  absent: z.boolean().optional(),
});

export function parseOpsFile(text: string, source: string): Operation[] {
  const file = parseYamlFile(text, source);
  const entries = file.data ?? [];
  if (!Array.isArray(entries)) {
    throw badOperation(file.locate([]), 'an ops file is a list; start each operation with "- type:"');
  }
  return entries.map((entry, index) => {
    const place = file.locate([index]);
    const parsed = definition.safeParse(entry);
    if (!parsed.success) throw badOperation(place, describeIssues(parsed.error));
    const description = `${place}: cannot ${parsed.data.type} ${parsed.data.path || "the document"}`;
    return { place, description, apply: explaining(description, () => toAction(parsed.data)) };
  });
}

/** Applies the operations in order, to a copy. The first that fails ends it. */
export function applyOperations(document: unknown, operations: readonly Operation[]): unknown {
  let result = operations.length > 0 ? copyTree(document) : document;
  for (const { description, apply } of operations) result = explaining(description, () => apply(result));
  return result;
}

function toAction({ type, path, value = null, absent }: z.infer<typeof definition>): Operation["apply"] {
  const steps = parseOpsPath(path);
  if (steps.length > MAX_DEPTH) throw new OperationProblem(`the path has more than ${MAX_DEPTH} parts`);
  // As in BOSH, `value: null` is no value.
  switch (type) {
    case "replace":
      if (value === null) throw new OperationProblem("it needs a value");
      return (document) => replace(document, steps, copyTree(value));
    case "remove":
      if (value !== null) throw new OperationProblem("it takes no value");
      return (document) => remove(document, steps);
    case "test":
      if (value === null && absent === undefined) throw new OperationProblem("it needs a value, or absent: true");
      return (document) => (absent ? expectAbsent(document, steps) : expectValue(document, steps, value));
  }
}

function explaining<T>(description: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof OperationProblem ? badOperation(description, error.message) : error;
  }
}

function badOperation(place: string, problem: string): HowdahError {
  return new HowdahError("invalid", "BadOpsFile", `${place}: ${problem}.`);
}
