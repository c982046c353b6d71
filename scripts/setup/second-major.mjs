// Upgrades are tested with two real majors, and Debian ships one. The other is unpacked from a neighbouring suite.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder, debianSuite, unpackDebian } from "./cache.mjs";
import { SetupError } from "./run.mjs";

/** @type {Record<string, { suite: string, major: number }>} */
const NEIGHBOURS = { bookworm: { suite: "trixie", major: 17 }, trixie: { suite: "bookworm", major: 15 } };

/**
 * What is unpacked on this machine, and where. All checkouts share it. Null on a system that has no neighbour.
 * @returns {{ suite: string, major: number, folder: string, binDir: string, pgBackRestDir: string } | null}
 */
export function secondMajor() {
  const neighbour = NEIGHBOURS[debianSuite()];
  if (!neighbour) return null;
  const folder = join(cacheFolder, `postgresql-${neighbour.major}`);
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
    unpackDebian(suite, folder, [`postgresql-${major}`, "pgbackrest"]);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`${error.message} The tests of upgrades fail until a second major is installed.`);
  }
}
