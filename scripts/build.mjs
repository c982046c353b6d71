// Bundles the programs into dist/. The agent and the router are single files with nothing to resolve at run
// time, so that the local Director can keep a copy for each node that no upgrade of the package touches.
// So are the local Director's supervisor, and the agent's notification sender, which it loads only to send a notification.
// The dashboard's views, script, styles and font go to dist/dashboard.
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
  [
    "cli",
    "cli/src/main.ts",
    { splitting: true, chunkNames: "chunks/[name]-[hash]", external: Object.keys(dependencies) },
  ],
  ["agent", "info-webservice/src/main.ts", { external: ["pg-native"] }],
  ["router", "router/src/main.ts", { external: ["pg-native"] }],
  ["supervisor", "deployer/src/directors/local/supervisor-main.ts", {}],
];

/**
 * CommonJS, since a thread runs it from its text. The file keeps its released name, which nodes' folders have too.
 * @type {import("esbuild").BuildOptions}
 */
const sender = {
  ...common,
  entryPoints: { courier: "packages/info-webservice/src/notifications/sender.ts" },
  format: "cjs",
  outExtension: { ".js": ".cjs" },
  banner: {},
};

const dashboard = join(root, "packages", "dashboard");
const font = join(dashboard, "node_modules", "@fontsource-variable", "inter");

/** @type {import("esbuild").BuildOptions} */
const browser = {
  absWorkingDir: dashboard,
  outdir: join(root, "dist", "dashboard"),
  entryPoints: [
    { in: "client/app.ts", out: "assets/app" },
    { in: "styles/app.css", out: "assets/app" },
    { in: "styles/logo.svg", out: "assets/logo" },
    // The font's licence asks to travel with it.
    { in: join(font, "LICENSE"), out: "assets/inter-licence" },
    ...(await readdir(join(dashboard, "views"), { recursive: true }))
      .filter((file) => file.endsWith(".hbs"))
      .map((file) => ({ in: `views/${file}`, out: `views/${file.slice(0, -".hbs".length)}` })),
  ],
  loader: { ".woff2": "file", ".svg": "copy", ".hbs": "copy", "": "copy" },
  assetNames: "assets/[name]-[hash]",
  bundle: true,
  minify: true,
  format: "esm",
  target: ["chrome116", "firefox124", "safari17.4"],
  write: false,
  logLevel: "warning",
};

const results = await Promise.all([
  build(browser),
  build(sender),
  ...programs.map(([name, entry, options]) =>
    build({ ...common, ...options, entryPoints: { [name]: `packages/${entry}` } }),
  ),
  // esbuild has printed the reasons.
]).catch(() => process.exit(1));
const outputs = results.flatMap(({ outputFiles = [] }) => outputFiles);

// A command that starts during a build must find whole files, and every chunk that its entry point names.
const chunks = join(root, "dist", "chunks");
for (const output of outputs.filter(({ path }) => dirname(path) === chunks)) await replaceIfChanged(output);
for (const output of outputs.filter(({ path }) => dirname(path) !== chunks)) await replaceIfChanged(output);
// A file that an earlier build has left would hide that this one no longer makes it.
await dropStale(join(root, "dist"));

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

/**
 * @param {string} folder
 * @returns {Promise<void>}
 */
async function dropStale(folder) {
  const current = new Set(outputs.map(({ path }) => path));
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    // A name that ends in a pid is being written by another build.
    if (entry.isFile() && !current.has(path) && !/\.\d+$/.test(path)) await rm(path, { force: true });
  }
}
