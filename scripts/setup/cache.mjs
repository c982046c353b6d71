// Programs that only the tests use lie in a cache folder, which all checkouts share. No system package changes for them.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { root, run } from "./run.mjs";

/** Under root, PostgreSQL runs as another user, who cannot enter root's home. */
export const cacheFolder = join(
  process.getuid?.() === 0 ? "/var/cache" : process.env.XDG_CACHE_HOME || join(homedir(), ".cache"),
  "howdah-tests",
);

/**
 * Such as `bookworm`. Empty on a system that names none.
 * @returns {string}
 */
export function debianSuite() {
  const release = existsSync("/etc/os-release") ? readFileSync("/etc/os-release", "utf8") : "";
  return /^VERSION_CODENAME="?(\w+)/m.exec(release)?.[1] ?? "";
}

/**
 * @param {string} suite
 * @param {string} folder
 * @param {string[]} packages
 * @returns {void}
 */
export function unpackDebian(suite, folder, packages) {
  console.error(`Unpacking ${packages.join(", ")} of Debian ${suite} into ${folder}...`);
  const script = join(root, "libexec", "unpack-debian.sh");
  run("sh", [script, suite, folder, ...packages], `Debian ${suite} could not be unpacked; the lines above say why.`);
}
