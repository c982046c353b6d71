// Upgrades are tested with two real majors, and Debian ships one. The other is unpacked from a neighbouring suite.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { root, run, SetupError } from "./run.mjs";

/** @type {Record<string, { suite: string, major: number }>} */
const NEIGHBOURS = { bookworm: { suite: "trixie", major: 17 }, trixie: { suite: "bookworm", major: 15 } };

/**
 * What is unpacked on this machine, and where. All checkouts share it. Null on a system that has no neighbour.
 * @returns {{ suite: string, major: number, folder: string, binDir: string, pgBackRestDir: string } | null}
 */
export function secondMajor() {
  const release = existsSync("/etc/os-release") ? readFileSync("/etc/os-release", "utf8") : "";
  const neighbour = NEIGHBOURS[/^VERSION_CODENAME="?(\w+)/m.exec(release)?.[1] ?? ""];
  if (!neighbour) return null;
  // Under root, PostgreSQL runs as another user, who cannot enter root's home.
  const cache = process.getuid?.() === 0 ? "/var/cache" : process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  const folder = join(cache, "howdah-tests", `postgresql-${neighbour.major}`);
  const binDir = join(folder, "usr/lib/postgresql", String(neighbour.major), "bin");
  return { ...neighbour, folder, binDir, pgBackRestDir: join(folder, "pgbackrest") };
}

/**
 * A failure is only reported: all tests but those of upgrades run with one major.
 * @param {number} installedMajors
 * @returns {void}
 */
export function unpackSecondMajor(installedMajors) {
  const second = secondMajor();
  if (installedMajors > 1 || (second && existsSync(second.binDir))) return;
  try {
    if (!second) throw new SetupError("This machine has one major of PostgreSQL.");
    const { suite, major, folder } = second;
    console.error(`Unpacking PostgreSQL ${major} of Debian ${suite} into ${folder}...`);
    const script = join(root, "scripts", "setup", "unpack-postgres.sh");
    run("sh", [script, suite, String(major), folder], "It could not be unpacked; the lines above say why.");
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`${error.message} The tests of upgrades fail until a second major is installed.`);
  }
}
