// Runs the failover tests on the major that the other tests do not use. Arguments go to vitest.
import { spawnSync } from "node:child_process";
import { findPostgresInstallations } from "../../packages/host/src/index.ts";
import { twoMajors } from "../harness/majors.ts";

const { older, newer, env } = await twoMajors();
const [usual] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
const second = usual?.major === newer.major ? older : newer;
console.log(`The failover tests run on PostgreSQL ${second.version}.`);
const { status } = spawnSync("npx", ["vitest", "run", "test/failover/", ...process.argv.slice(2)], {
  env: { ...process.env, ...env, HOWDAH_PG_BIN: second.binDir },
  stdio: "inherit",
});
process.exitCode = status ?? 1;
