// Bundles the three programs into dist/. The agent and the router are single files with nothing to resolve at run
// time, so that the local Director can keep a copy for each node that no upgrade of the package touches.
import { existsSync } from "node:fs";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const { version, dependencies } = JSON.parse(await readFile(join(root, "package.json"), "utf8"));

/** @type {import("esbuild").BuildOptions} */
const common = {
  absWorkingDir: root,
  outdir: "dist",
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  outExtension: { ".js": ".mjs" },
  define: { HOWDAH_VERSION: JSON.stringify(version) },
  // Bundled CommonJS libraries call require().
  banner: {
    js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  },
  write: false,
  logLevel: "warning",
};

/** @type {[string, string, import("esbuild").BuildOptions][]} */
const programs = [
  // The root package's dependencies read their own files at run time, so they are installed rather than bundled.
  ["cli", "cli", { splitting: true, chunkNames: "chunks/[name]-[hash]", external: Object.keys(dependencies) }],
  ["agent", "info-webservice", { external: ["pg-native"] }],
  ["router", "router", {}],
];

for (const [name, folder, options] of programs) {
  const entry = `packages/${folder}/src/main.ts`;
  if (!existsSync(join(root, entry))) continue;
  const { outputFiles = [] } = await build({ ...common, ...options, entryPoints: { [name]: entry } });
  for (const { path, contents } of outputFiles) {
    // A command that starts during a build reads a whole file, old or new.
    await mkdir(dirname(path), { recursive: true });
    await writeFile(`${path}.${process.pid}`, contents);
    await rename(`${path}.${process.pid}`, path);
  }
}
