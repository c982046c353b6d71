import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The product tests run the bundles, so they build first, also when vitest is called directly. */
export default function build(): void {
  const script = fileURLToPath(new URL("../../scripts/build.mjs", import.meta.url));
  execFileSync(process.execPath, [script], { stdio: "inherit" });
}
