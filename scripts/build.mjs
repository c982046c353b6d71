// Bundles the three programs into dist/. The agent and the router are single files with nothing to resolve at run
// time, so that the local Director can keep a copy for each node that no upgrade of the package touches.
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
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
  banner: {
    js: [
      // Bundled CommonJS libraries call require().
      'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
      // Later Node.js has this. Without it, pg loads all of fetch just to learn where it runs.
      'globalThis.navigator ??= { userAgent: "Node.js" };',
    ].join("\n"),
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

const results = await Promise.all(
  programs
    .filter(([, folder]) => existsSync(join(root, `packages/${folder}/src/main.ts`)))
    .map(([name, folder, options]) =>
      build({ ...common, ...options, entryPoints: { [name]: `packages/${folder}/src/main.ts` } }),
    ),
  // esbuild has printed the reasons.
).catch(() => process.exit(1));
const outputs = results.flatMap(({ outputFiles = [] }) => outputFiles);

// A command that starts during a build must find whole files, and every chunk that its entry point names.
const chunks = join(root, "dist", "chunks");
for (const output of outputs.filter(({ path }) => dirname(path) === chunks)) await replaceIfChanged(output);
for (const output of outputs.filter(({ path }) => dirname(path) !== chunks)) await replaceIfChanged(output);
await dropStaleChunks();

/**
 * @param {import("esbuild").OutputFile} output
 * @returns {Promise<void>}
 */
async function replaceIfChanged({ path, contents }) {
  if (existsSync(path) && (await readFile(path)).equals(contents)) return;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(`${path}.${process.pid}`, contents);
  await rename(`${path}.${process.pid}`, path);
}

/** @returns {Promise<void>} */
async function dropStaleChunks() {
  const current = new Set(outputs.map(({ path }) => path));
  for (const name of existsSync(chunks) ? await readdir(chunks) : []) {
    const path = join(chunks, name);
    if (name.endsWith(".mjs") && !current.has(path)) await rm(path, { force: true });
  }
}
