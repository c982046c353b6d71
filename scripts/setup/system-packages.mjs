import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline/promises";
import { APP_CLIENTS } from "./app-clients.mjs";
import { root, run, SetupError } from "./run.mjs";

/**
 * The tools that only the tests need: each Debian package, and a program that shows it is there.
 * @type {Record<string, string>}
 */
const TEST_TOOLS = {
  bubblewrap: "bwrap",
  chromium: "chromium",
  curl: "curl",
  debootstrap: "debootstrap",
  haproxy: "haproxy",
  iproute2: "ip",
  "iputils-arping": "arping",
  nftables: "nft",
  "openssh-client": "ssh",
  pgbackrest: "pgbackrest",
  pgbouncer: "pgbouncer",
  "redis-server": "redis-server",
  ruby: "ruby",
  "systemd-container": "systemd-nspawn",
};

/**
 * What backups need, in the same form. bubblewrap is for hosts, which only a Linux machine can serve a folder to.
 * @type {Record<string, string>}
 */
const BACKUP_TOOLS = { pgbackrest: "pgbackrest", ...(process.platform === "linux" && { bubblewrap: "bwrap" }) };

/**
 * What the benchmarks run and compare Howdah with, in the same form.
 * @type {Record<string, string>}
 */
const BENCH_TOOLS = {
  patroni: "patroni",
  "etcd-server": "etcd",
  haproxy: "haproxy",
  pgbouncer: "pgbouncer",
  vdeplug: "vde_plug",
  "vde-wirefilter": "wirefilter",
};

const INSTALLER = join(root, "libexec", "apt-install.sh");

/**
 * Installs by itself as root, asks first on a terminal, and otherwise prints the command.
 * @param {{ forTests: boolean, forBench: boolean, forApps: boolean }} options
 * @returns {Promise<void>}
 */
export async function installSystemPackages({ forTests, forBench, forApps }) {
  const tools = Object.entries({
    ...(forTests && TEST_TOOLS),
    ...(forBench && BENCH_TOOLS),
    ...(forApps && APP_CLIENTS),
  });
  const missing = [
    ...(countMajors() > 0 ? [] : ["postgresql"]),
    ...tools.filter(([, program]) => !hasProgram(program)).map(([name]) => name),
  ];
  const optional = Object.entries(BACKUP_TOOLS).flatMap(([name, program]) =>
    hasProgram(program) || missing.includes(name) ? [] : name,
  );
  if (missing.length > 0) await install(missing);
  if (optional.length === 0) return;
  try {
    await install(optional);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`${error.message.trimEnd()}\n\nAll but backups works without it.`);
  }
}

/**
 * @param {string[]} missing
 * @returns {Promise<void>}
 */
async function install(missing) {
  const problem = `Missing on this machine: ${missing.join(", ")}.`;
  if (!hasProgram("apt-get")) {
    throw new SetupError(
      `${problem} Use your system's package manager, then run this again. PostgreSQL must be 14 or later; ` +
        "if it is installed in an unusual place, name its bin folder in HOWDAH_PG_BIN.",
    );
  }
  const onFailure = `${problem} The installation failed; the lines above say why.`;
  if (process.getuid?.() === 0) {
    console.error(`Installing ${missing.join(", ")}...`);
    return run("sh", [INSTALLER, ...missing], onFailure);
  }
  if (process.stdin.isTTY && hasProgram("sudo") && (await agrees(`${problem} Install with sudo and apt-get?`))) {
    return run("sudo", ["sh", INSTALLER, ...missing], onFailure);
  }
  const command = `sudo sh '${INSTALLER.replaceAll("'", "'\\''")}' ${missing.join(" ")}`;
  throw new SetupError(`${problem} Run this, then try again:\n\n  ${command}\n`);
}

/**
 * Asks Howdah itself, so that setup and `up` cannot disagree.
 * @returns {number}
 */
export function countMajors() {
  const args = [join(root, "bin", "howdah"), "installations", "--json"];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8" });
  if (status === 0 || stdout.trim() === "[]") return JSON.parse(stdout).length;
  // Something that no package would cure, such as a wrong HOWDAH_PG_BIN.
  throw new SetupError(stderr.trim());
}

/**
 * @param {string} program A name on PATH, or any absolute path.
 * @returns {boolean}
 */
export function hasProgram(program) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];
  return folders.some((folder) => existsSync(resolve(folder, program)));
}

/**
 * @param {string} question
 * @returns {Promise<boolean>}
 */
async function agrees(question) {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    return /^(y|yes|)$/i.test((await terminal.question(`${question} [Y/n] `)).trim());
  } catch {
    return false;
  } finally {
    terminal.close();
  }
}
