// The versions that `npm run test:versions` runs on: PostgreSQL and Node.js from conda-forge, the rest from Debian.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder, unpackDebian } from "./cache.mjs";
import { run, SetupError } from "./run.mjs";
import { hasProgram } from "./system-packages.mjs";

export const MAJORS = [14, 15, 16, 17, 18];
/** These are installed a second time, with the extensions that are no part of PostgreSQL. */
export const EXTENSION_MAJORS = [17, 18];
const EXTENSIONS = ["pgvector", "postgis"];
export const NODE_MAJORS = { oldest: 20, newest: 26 };
const TOOLS = ["pgbackrest", "pgbouncer", "haproxy"];
/** The Debian suites that have the oldest and the newest supported version of each tool. */
const SUITES = { oldest: "bookworm", newest: "forky" };

/** They all take `create -y -p FOLDER`. */
const CONDA_CLIENTS = ["micromamba", "mamba", "conda"];
/** An environment cannot be moved into place when it is whole, so this file says that it is. */
const COMPLETE = ".complete";

/**
 * @param {"postgresql" | "extensions" | "nodejs"} name
 * @param {number} major
 * @returns {string}
 */
export function condaBinDir(name, major) {
  return join(cacheFolder, `conda-${name}-${major}`, "bin");
}

/**
 * Folders for PATH, with one tool in each.
 * @param {keyof typeof SUITES} age
 * @returns {string[]}
 */
export function toolDirs(age) {
  return TOOLS.map((tool) => join(cacheFolder, SUITES[age], tool));
}

/** @returns {void} */
export function fetchVersions() {
  for (const suite of Object.values(SUITES)) {
    if (!existsSync(join(cacheFolder, suite))) unpackDebian(suite, join(cacheFolder, suite), TOOLS);
  }
  for (const major of MAJORS) installFromConda("postgresql", major);
  for (const major of EXTENSION_MAJORS) installFromConda("extensions", major);
  for (const major of Object.values(NODE_MAJORS)) installFromConda("nodejs", major);
}

/**
 * @param {"postgresql" | "extensions" | "nodejs"} name
 * @param {number} major
 * @returns {void}
 */
function installFromConda(name, major) {
  const folder = join(condaBinDir(name, major), "..");
  if (existsSync(join(folder, COMPLETE))) return;
  const client = CONDA_CLIENTS.find(hasProgram);
  if (!client) {
    throw new SetupError(
      `The tests of versions take ${name} ${major} from conda-forge, and this machine has no client for it. ` +
        `Install one of ${CONDA_CLIENTS.join(", ")}, put it on PATH, and run this again. micromamba is a single ` +
        'file that needs no root. "npm test" does not need any of them.',
    );
  }
  console.error(`Installing ${name} ${major} from conda-forge into ${folder}...`);
  // Under root, PostgreSQL runs as another user, who has to read it.
  const umask = process.umask(0o022);
  try {
    const packages = name === "extensions" ? [`postgresql=${major}`, ...EXTENSIONS] : [`${name}=${major}`];
    const args = ["create", "-q", "-y", "-p", folder, "--override-channels", "-c", "conda-forge", ...packages];
    run(client, args, `${name} ${major} could not be installed; the lines above say why.`);
    writeFileSync(join(folder, COMPLETE), "");
  } finally {
    process.umask(umask);
  }
}
