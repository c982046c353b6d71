import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./run.mjs";

/**
 * Installs the locked packages with the pinned pnpm, unless they are the ones installed last time.
 * @returns {void}
 */
export function installNodePackages() {
  const stamp = join(root, "node_modules", ".howdah-installed");
  const wanted = fingerprint();
  // pnpm runs "prepare" at the end of an install of its own.
  if (process.env.npm_command === "install" && process.env.npm_config_user_agent?.startsWith("pnpm/")) return;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;

  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  console.error("Installing the npm packages...");
  // --prod=false keeps the bundler, which NODE_ENV=production would leave out. With scripts, "prepare" would run this again.
  const options = ["--frozen-lockfile", "--prod=false", "--config.confirm-modules-purge=false", "--loglevel=warn"];
  run(
    "npx",
    ["--yes", packageManager, "install", "--ignore-scripts", ...options],
    "The npm packages could not be installed. Check that npm reaches its registry and may write to this folder.",
  );
  writeFileSync(stamp, wanted);
}

/** @returns {string} */
function fingerprint() {
  const manifests = readdirSync(join(root, "packages")).map((name) => join("packages", name, "package.json"));
  const hash = createHash("sha256").update(`${process.platform} ${process.arch}`);
  for (const file of ["package.json", "pnpm-lock.yaml", "pnpm-workspace.yaml", ...manifests]) {
    if (existsSync(join(root, file))) hash.update(readFileSync(join(root, file)));
  }
  return hash.digest("hex");
}
