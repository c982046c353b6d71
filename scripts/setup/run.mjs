import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The checkout, with a slash at its end. */
export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A failure whose message is all that the user needs. */
export class SetupError extends Error {}

/**
 * Runs a program in the checkout. Its output goes to standard error, which leaves standard output to Howdah.
 * @param {string} program
 * @param {string[]} args
 * @param {string} onFailure
 * @returns {void}
 */
export function run(program, args, onFailure) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: ["inherit", 2, 2] });
  if (error) throw new SetupError(`Cannot run ${program}: ${error.message}.`);
  if (status !== 0) throw new SetupError(onFailure);
}
