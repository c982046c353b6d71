import { join } from "node:path";
import { describeError } from "@howdah/contracts";
import {
  askVersion,
  describeTooOldPgBackRest,
  describeUntested,
  findAllPostgres,
  findProgram,
  findServiceUser,
  runProgram,
  type Tool,
} from "@howdah/host";
import type { DataDir } from "../data-dir.ts";
import type { Settings } from "../settings/schema.ts";
import { examine, type Finding, type Outcome } from "./finding.ts";

/** Each program, its Debian package, and what is missing without it. */
const TOOLS = [
  ["setpriv", "util-linux", "PostgreSQL outlives an agent that is killed"],
  ["pgbackrest", "pgbackrest", "there are no backups"],
  ["bwrap", "bubblewrap", "nodes on hosts can be backed up only to S3"],
  ["pgbouncer", "pgbouncer", "instances cannot have pooling"],
  ["haproxy", "haproxy", "only the built-in router can be used"],
] as const;

/** Beyond those without which a folder does not count as an installation. */
const CLIENT_PROGRAMS = ["psql", "pg_dump", "pg_restore", "pg_upgrade"];

export async function checkPostgres({ pg_bin }: Settings, { director }: DataDir): Promise<Outcome> {
  const [found, user] = await Promise.all([findAllPostgres(director, pg_bin), findServiceUser()]);
  for (const { binDir } of found) {
    await runProgram(join(binDir, "postgres"), ["-V"], { user });
    for (const program of CLIENT_PROGRAMS) {
      const runs = await runProgram(join(binDir, program), ["-V"], { user }).catch(() => null);
      if (!runs) return { warning: `${program} in ${binDir} does not run. Install the whole of that PostgreSQL.` };
    }
  }
  const detail = found.map(({ version, binDir }) => `${version} in ${binDir}`).join(", ");
  return withWarnings(
    detail,
    found.map(({ version }) => describeUntested("postgres", version)),
  );
}

export function checkNode(): Outcome {
  const { node } = process.versions;
  return withWarnings(`${node} at ${process.execPath}`, [describeUntested("node", node)]);
}

export function checkTools(settings: Settings, dataDir: DataDir): Promise<Finding[]> {
  return Promise.all(
    TOOLS.map(([program, debianPackage, without]) =>
      examine(program, async () => {
        const path = await findProgram(program);
        if (!path) return { warning: `Not found, so ${without}. Install the package ${debianPackage}.` };
        if (program === "setpriv" || program === "bwrap") return path;
        return checkVersion(program, path, settings, dataDir).catch((error: unknown) => ({
          warning: `It does not run, so ${without}. Install the package ${debianPackage} again. ${describeError(error)}`,
        }));
      }),
    ),
  );
}

async function checkVersion(tool: Tool, path: string, { pg_bin }: Settings, { director }: DataDir): Promise<Outcome> {
  const version = await askVersion(tool, path);
  if (version === null) return { warning: `${path} does not tell its version, so it may not be a tested one.` };
  const toBackUp = tool === "pgbackrest" ? await findAllPostgres(director, pg_bin).catch(() => []) : [];
  const tooOld = toBackUp.map(({ major }) => describeTooOldPgBackRest(version, major));
  return withWarnings(`${path}, version ${version}`, [...tooOld, describeUntested(tool, version)]);
}

function withWarnings(detail: string, sentences: (string | null)[]): Outcome {
  const warnings = sentences.filter((sentence) => sentence !== null);
  return warnings.length === 0 ? detail : { warning: `${detail}. ${warnings.join(" ")}` };
}
