// The tests of hosts boot real systemd and sshd in containers, which only root can do.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./cache.mjs";
import { root, run, SetupError } from "./run.mjs";

export const hostImage = join(cacheFolder, "host-image");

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
