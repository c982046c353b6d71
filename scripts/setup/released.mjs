// The last release, built from this repository's history, for the tests that start today's code on what it has left.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "./cache.mjs";
import { root, run } from "./run.mjs";

export const RELEASED_COMMIT = "8c53412";

/**
 * Gives the path of its `howdah`. Null when the history lacks the commit, as that of a shallow clone does.
 * @returns {string | null}
 */
export function buildReleased() {
  const folder = join(cacheFolder, `released-${RELEASED_COMMIT}`);
  const bin = join(folder, "bin", "howdah");
  if (existsSync(bin)) return bin;
  if (spawnSync("git", ["cat-file", "-e", `${RELEASED_COMMIT}^{commit}`], { cwd: root }).status !== 0) return null;

  console.error(`Building the released commit ${RELEASED_COMMIT} in ${folder}...`);
  mkdirSync(cacheFolder, { recursive: true });
  const draft = mkdtempSync(`${folder}.part-`);
  try {
    const failure = "The released commit could not be built; the lines above say why.";
    const tarball = join(draft, "source.tar");
    run("git", ["archive", "--output", tarball, RELEASED_COMMIT], failure);
    run("tar", ["-xf", tarball, "-C", draft], failure);
    rmSync(tarball);
    run(process.execPath, [join(draft, "scripts", "setup.mjs"), "--build-only"], failure);
    chmodSync(draft, 0o755);
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    // Another checkout's setup may have been quicker.
    if (!existsSync(bin)) throw error;
  }
  return bin;
}
