import { join } from "node:path";
import { findPostgresInstallations, findProgram, findServiceUser, runProgram } from "@howdah/host";
import type { Settings } from "../settings/schema.ts";
import { examine, type Finding, type Outcome } from "./finding.ts";

/** Each program, its Debian package, and what is missing without it. */
const TOOLS = [
  ["setpriv", "util-linux", "PostgreSQL outlives an agent that is killed"],
  ["pgbackrest", "pgbackrest", "there are no backups"],
  ["pgbouncer", "pgbouncer", "instances cannot have pooling"],
  ["haproxy", "haproxy", "only the built-in router can be used"],
] as const;

/** Beyond those without which a folder does not count as an installation. */
const CLIENT_PROGRAMS = ["psql", "pg_dump", "pg_restore", "pg_upgrade"];

export async function checkPostgres({ pg_bin }: Settings): Promise<Outcome> {
  const [found, user] = await Promise.all([findPostgresInstallations(pg_bin), findServiceUser()]);
  for (const { binDir } of found) {
    await runProgram(join(binDir, "postgres"), ["-V"], { user });
    for (const program of CLIENT_PROGRAMS) {
      const runs = await runProgram(join(binDir, program), ["-V"], { user }).catch(() => null);
      if (!runs) return { warning: `${program} in ${binDir} does not run. Install the whole of that PostgreSQL.` };
    }
  }
  return found.map(({ version, binDir }) => `${version} in ${binDir}`).join(", ");
}

export function checkTools(): Promise<Finding[]> {
  return Promise.all(
    TOOLS.map(([program, debianPackage, without]) => {
      const warning = `Not found, so ${without}. Install the package ${debianPackage}.`;
      return examine(program, async () => (await findProgram(program)) ?? { warning });
    }),
  );
}
