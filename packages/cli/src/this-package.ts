import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Filled in by the bundler. */
declare const HOWDAH_VERSION: string;

export const version = HOWDAH_VERSION;

/** A file that ships with Howdah. The bundler decides how deep this module lies, so the root is searched for. */
export function shippedPath(...parts: string[]): string {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, "bin", "howdah")) && root !== dirname(root)) root = dirname(root);
  return join(root, ...parts);
}
