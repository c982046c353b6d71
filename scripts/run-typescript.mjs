// Runs a TypeScript entry point on a Node.js that cannot: node scripts/run-typescript.mjs FILE [ARGUMENT]...
// Each file is compiled as it is loaded, so it keeps its own `import.meta.url` and finds its own packages.
import { register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const [, , entryPoint] = process.argv;
if (entryPoint === undefined) {
  console.error("Usage: node scripts/run-typescript.mjs FILE [ARGUMENT]...");
  process.exit(2);
}

register("./typescript-hooks.mjs", import.meta.url);
process.setSourceMapsEnabled(true);
// The program sees its arguments as if Node.js had run it directly.
process.argv.splice(1, 2, resolve(entryPoint));
await import(pathToFileURL(entryPoint).href);
