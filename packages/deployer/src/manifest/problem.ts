import type * as z from "zod";
import { getKey, isMapping } from "../user-files/tree.ts";

export type Path = readonly PropertyKey[];

/** What is wrong at one place in a manifest. Its catcher knows which file put it there. */
export class ManifestProblem extends Error {
  readonly path: Path;

  constructor(path: Path, problem: string) {
    super(problem);
    this.path = path;
  }
}

/** The manifest may be right, and only the Director lacks a stemcell or release that it names. */
export class NotUploaded extends ManifestProblem {}

/** A placeholder whose variable the manifest does not declare. */
export class Undeclared extends ManifestProblem {
  readonly variable: string;

  constructor(path: Path, variable: string) {
    super(path, `((${variable})) is not declared; add it under variables`);
    this.variable = variable;
  }
}

export function awaitsUpload(error: unknown): boolean {
  return error instanceof Error && error.cause instanceof NotUploaded;
}

/** Parses the part of a manifest that lies at `path`. */
export function parseAt<T>(schema: z.ZodType<T>, value: unknown, path: Path): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const cause = issue?.code === "invalid_key" ? issue.issues[0] : issue;
  throw new ManifestProblem([...path, ...(issue?.path ?? [])], cause?.message ?? "not valid");
}

/** The path as an ops file would write it, such as `/instance_groups/name=pg/instances`. */
export function describePath(document: unknown, [key, ...rest]: Path): string {
  if (key === undefined) return "";
  if (!Array.isArray(document)) {
    const child = isMapping(document) ? getKey(document, String(key)) : undefined;
    return `/${String(key)}${describePath(child, rest)}`;
  }
  const item: unknown = document[Number(key)];
  const step = isMapping(item) && typeof item.name === "string" ? `name=${item.name}` : String(key);
  return `/${step}${describePath(item, rest)}`;
}
