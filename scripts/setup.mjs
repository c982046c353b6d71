// Installs what is missing and builds. It needs only Node.js, and is quick when nothing changed.
// With --for-tests it also installs the tools that the tests use; with --for-bench, those and the systems that the
// benchmarks compare with; with --for-versions, those and every tested version of the programs that Howdah runs.
// With --for-faults it adds a small Debian mirror to what the tests use, and with --for-apps the apps' drivers.
// With --build-only, which packing and installing from git use, it installs no system package.
import { unpackPgx } from "./setup/app-clients.mjs";
import { buildDebianMirror, buildHostImage } from "./setup/host-image.mjs";
import { installNodePackages } from "./setup/node-packages.mjs";
import { buildReleased } from "./setup/released.mjs";
import { root, run, SetupError } from "./setup/run.mjs";
import { unpackSecondMajor } from "./setup/second-major.mjs";
import { countMajors, installSystemPackages } from "./setup/system-packages.mjs";
import { fetchVersions } from "./setup/versions.mjs";

try {
  assertRecentNode();
  installNodePackages();
  run(process.execPath, [`${root}scripts/build.mjs`], "The build failed; the lines above say why.");
  const forBench = process.argv.includes("--for-bench");
  const forVersions = process.argv.includes("--for-versions");
  const forFaults = process.argv.includes("--for-faults");
  const forApps = process.argv.includes("--for-apps");
  const forTests = forApps || forBench || forFaults || forVersions || process.argv.includes("--for-tests");
  if (!process.argv.includes("--build-only")) await installSystemPackages({ forTests, forBench, forApps });
  if (forTests) unpackSecondMajor(countMajors());
  if (forTests) buildReleased();
  if (forTests) buildHostImage();
  if (forFaults) buildDebianMirror();
  if (forApps) unpackPgx();
  if (forVersions) fetchVersions();
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}

/** @returns {void} */
function assertRecentNode() {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  if (major > 20 || (major === 20 && minor >= 19)) return;
  throw new SetupError(
    `Howdah needs Node.js 20.19 or later, and this is ${process.versions.node}. Install a newer Node.js.`,
  );
}
