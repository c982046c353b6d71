// The last release on a scratch data dir, and today's code after it:
//
//   describe.skipIf(!hasReleased)("...", () => {
//     const howdah = await startReleased({ backups: true });   // every command is the release's
//     await howdah.succeed("create", "shop");
//     await switchToToday(howdah);                             // today's control plane, the release's nodes
//     await howdah.succeed("errand", "deployment-updater");    // today's nodes
import { buildReleased, RELEASED_COMMIT } from "../../scripts/setup/released.mjs";
import { type Howdah, type HowdahOptions, startHowdah } from "./howdah.ts";

const bin = buildReleased();

export const hasReleased = bin !== null;

if (!hasReleased) {
  console.warn(`The tests of the last release are skipped: git lacks ${RELEASED_COMMIT}. Run "git fetch --unshallow".`);
}

export function startReleased(options: HowdahOptions = {}): Promise<Howdah> {
  if (bin === null) throw new Error(`The history lacks the released commit ${RELEASED_COMMIT}.`);
  return startHowdah({ ...options, bin });
}

/** As an operator upgrades Howdah: only the control plane is stopped and replaced. `options` are those of `up`. */
export async function switchToToday(howdah: Howdah, options: HowdahOptions = {}): Promise<void> {
  await howdah.kill("SIGTERM");
  howdah.bin = undefined;
  await howdah.up(options);
}
