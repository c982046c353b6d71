// Copies the releases to a new folder and adds their blobs there, so that none comes into the checkout.
// It downloads nothing. docs/bosh-release.md says which files to give it.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { cp, mkdir, mkdtemp, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { installedFiles } from "./installed-files.mjs";

const USAGE =
  "Usage: add-blobs.mjs --out NEW_FOLDER --node TARBALL --pgbackrest FOLDER [--pgbouncer FOLDER] --postgresql FOLDER...";

const release = fileURLToPath(new URL("..", import.meta.url));
const root = dirname(release);

/** @typedef {{ name: string, version: string }} Staged */

try {
  await main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

/** @returns {Promise<void>} */
async function main() {
  const { out, node, pgbackrest, pgbouncer, postgresql } = parseArgs({
    options: {
      out: { type: "string" },
      node: { type: "string" },
      pgbackrest: { type: "string" },
      pgbouncer: { type: "string" },
      postgresql: { type: "string", multiple: true },
    },
  }).values;
  if (!out || !node || !pgbackrest || !postgresql) throw new Error(USAGE);
  if (existsSync(out)) throw new Error(`${out} exists already. Name a new folder.`);
  if (!statSync(node, { throwIfNoEntry: false })?.isFile()) throw new Error(`${node} is not a tarball of Node.js.`);
  if (!existsSync(join(root, "dist", "agent.mjs"))) throw new Error('Howdah is not built. Run "npm run setup" first.');

  await mkdir(dirname(resolve(out)), { recursive: true });
  const draft = await mkdtemp(`${resolve(out)}.draft-`);
  /** @type {Staged[]} */
  const staged = [];
  try {
    for (const folder of postgresql) staged.push(await stagePostgres(draft, await debsIn(folder, /^postgresql-\d+_/)));
    const pooler = pgbouncer ? await debsIn(pgbouncer, /^pgbouncer_/) : [];
    staged.push(await stageHowdah(draft, node, await debsIn(pgbackrest, /^pgbackrest_/), pooler));
    await rename(draft, out);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  console.error("The blobs are added. Make the releases with:\n");
  for (const { name, version } of staged) {
    const folder = `'${resolve(out, name).replaceAll("'", "'\\''")}'`;
    console.log(`bosh create-release --force --dir ${folder} --version ${version} --tarball ${folder}.tgz`);
  }
}

/**
 * @param {string} draft
 * @param {string} node
 * @param {string[]} pgbackrest
 * @param {string[]} pgbouncer Without any, the release offers no pooling.
 * @returns {Promise<Staged>}
 */
async function stageHowdah(draft, node, pgbackrest, pgbouncer) {
  const folder = join(draft, "howdah");
  for (const part of ["config", "jobs", "packages", "src"]) {
    await cp(join(release, part), join(folder, part), { recursive: true, dereference: true });
  }
  for (const part of pgbouncer.length > 0 ? [] : ["jobs", "packages"]) {
    await rm(join(folder, part, "pgbouncer"), { recursive: true });
  }
  const tarball = join(draft, "howdah.tar");
  run("tar", ["-cf", tarball, "-C", root, ...(await installedFiles(root))]);
  await addBlobs(folder, {
    node: [node],
    pgbackrest,
    pgbouncer,
    howdah: [tarball],
    "howdah-router": [join(root, "dist/router.mjs")],
    "howdah-agent": [join(root, "dist/agent.mjs"), join(root, "dist/courier.cjs")],
  });
  await rm(tarball);
  return { name: "howdah", version: JSON.parse(await readFile(join(root, "package.json"), "utf8")).version };
}

/**
 * @param {string} draft
 * @param {string[]} debs The server's comes first.
 * @returns {Promise<Staged>}
 */
async function stagePostgres(draft, debs) {
  const [, version, major] = /^postgresql-\d+_((\d+)\.\d+)/.exec(basename(debs[0] ?? "")) ?? [];
  if (!version || Number(major) < 14) throw new Error(`${debs[0]} is not a release of PostgreSQL 14 or later.`);
  const name = `postgresql-${major}`;
  const [skeleton, folder] = [join(release, "postgresql"), join(draft, name)];
  if (existsSync(folder)) throw new Error(`Two folders hold ${name}. Give one for each major version.`);
  for (const file of await readdir(skeleton, { recursive: true })) {
    if (!statSync(join(skeleton, file)).isFile()) continue;
    const copy = join(folder, file.replaceAll("MAJOR", String(major)));
    await mkdir(dirname(copy), { recursive: true });
    await writeFile(copy, (await readFile(join(skeleton, file), "utf8")).replaceAll("MAJOR", String(major)));
  }
  await addBlobs(folder, { postgresql: debs });
  return { name, version };
}

/**
 * @param {string} folder
 * @param {RegExp} main Exactly one file must match it, and comes first.
 * @returns {Promise<string[]>}
 */
async function debsIn(folder, main) {
  const debs = (await readdir(folder)).filter((name) => name.endsWith(".deb"));
  const found = debs.filter((name) => main.test(name));
  if (found.length !== 1) throw new Error(`${folder} needs one .deb that matches ${main}, and has ${found.length}.`);
  return [...new Set([...found, ...debs])].map((name) => resolve(folder, name));
}

/**
 * @param {string} folder
 * @param {Record<string, string[]>} blobs The files of each folder of blobs.
 * @returns {Promise<void>}
 */
async function addBlobs(folder, blobs) {
  await writeFile(join(folder, "config", "blobs.yml"), "--- {}\n");
  for (const [group, files] of Object.entries(blobs)) {
    for (const file of files) run("bosh", ["add-blob", "--dir", folder, resolve(file), `${group}/${basename(file)}`]);
  }
  // The BOSH CLI stamps a release with the commit of its folder.
  run("git", ["init", "--quiet", folder]);
}

/**
 * @param {string} program
 * @param {string[]} args
 */
function run(program, args) {
  const { error, status } = spawnSync(program, args, { stdio: ["ignore", 2, 2] });
  if (error) throw new Error(`${program} cannot be run (${error.message}). Install it, and put it on the PATH.`);
  if (status !== 0) throw new Error(`${program} failed; the lines above say why.`);
}
