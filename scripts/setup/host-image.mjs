// The tests of hosts boot real systemd and sshd in containers, which only root can do.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder, debianSuite } from "./cache.mjs";
import { root, run, SetupError } from "./run.mjs";

export const hostImage = join(cacheFolder, "host-image");
export const debianMirror = join(cacheFolder, "debian-mirror");

/**
 * A failure is only reported, since all other tests run without it.
 * @returns {void}
 */
export function buildHostImage() {
  if (process.getuid?.() !== 0 || existsSync(hostImage)) return;
  console.error(`Making the tests' hosts in ${hostImage}...`);
  try {
    run("sh", [join(root, "scripts", "setup", "host-image.sh"), hostImage], "The lines above say why it failed.");
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    console.error(`${error.message} The tests of hosts fail until it works.`);
  }
}

/**
 * For the test in which such a machine, a Debian 12, gets PostgreSQL 17.
 * @returns {void}
 */
export function buildDebianMirror() {
  if (process.getuid?.() !== 0 || debianSuite() !== "bookworm" || existsSync(debianMirror)) return;
  console.error(`Copying a part of Debian trixie into ${debianMirror}...`);
  const args = [
    join(root, "scripts", "setup", "debian-mirror.sh"),
    "trixie",
    debianMirror,
    "postgresql-17",
    "pgbackrest",
  ];
  run("sh", args, "The mirror could not be made; the lines above say why.");
}
