import { readdir, realpath } from "node:fs/promises";
import { dirname, join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { exists } from "../files.ts";
import { pathFolders, runProgram } from "../programs.ts";

export interface PostgresInstallation {
  major: number;
  /** As `postgres -V` prints it, such as `15.18`. `18beta1` becomes `18-beta1`, which sorts below `18.0`. */
  version: string;
  binDir: string;
}

export const OLDEST_MAJOR = 14;
const NEEDED_PROGRAMS = ["postgres", "initdb", "pg_basebackup", "pg_rewind", "pg_controldata", "pg_waldump"];
const INSTALL_HINT =
  'Install the postgresql package, as "npm run setup" does in a checkout, or name its bin folder in HOWDAH_PG_BIN.';

/** Where Debian, Red Hat and Homebrew put each major: a parent folder, and the names in it. */
const USUAL_PLACES: [string, RegExp][] = [
  ["/usr/lib/postgresql", /^\d+$/],
  ["/usr", /^pgsql-\d+$/],
  ["/opt/homebrew/opt", /^postgresql@\d+$/],
  ["/usr/local/opt", /^postgresql@\d+$/],
];

/**
 * One installation for each major, the highest first; never none. `pgBin` is a list of bin folders like `PATH`;
 * when it is given, only those count.
 */
export async function findPostgresInstallations(pgBin?: string): Promise<PostgresInstallation[]> {
  const found = pgBin
    ? await Promise.all(pathFolders(pgBin).map(inspectPostgres))
    : await Promise.all((await usualBinDirs()).map((binDir) => inspectPostgres(binDir).catch(() => null)));
  const byMajor = new Map<number, PostgresInstallation>();
  for (const installation of found) {
    if (installation && !byMajor.has(installation.major)) byMajor.set(installation.major, installation);
  }
  if (byMajor.size === 0) throw missing(`No PostgreSQL ${OLDEST_MAJOR} or later was found on this machine.`);
  return [...byMajor.values()].sort((a, b) => b.major - a.major);
}

export async function inspectPostgres(binDir: string): Promise<PostgresInstallation> {
  for (const program of NEEDED_PROGRAMS) {
    if (!(await exists(join(binDir, program)))) throw missing(`PostgreSQL is missing: ${binDir} has no ${program}.`);
  }
  const postgres = await realpath(join(binDir, "postgres"));
  const [, version = "", major = ""] = /\) ((\d+)[\w.]*)/.exec(await runProgram(postgres, ["-V"])) ?? [];
  if (Number(major) < OLDEST_MAJOR) {
    throw missing(`${binDir} holds PostgreSQL ${version}; Howdah needs ${OLDEST_MAJOR} or later.`);
  }
  return { major: Number(major), version: version.replace(/^\d+(?=[a-z])/, "$&-"), binDir: dirname(postgres) };
}

/** The names that `CREATE EXTENSION` would find in an installation. */
export async function listExtensions(installation: PostgresInstallation): Promise<string[]> {
  const files = await readdir(join(await shareDirOf(installation), "extension")).catch((): string[] => []);
  return files.flatMap((file) => /^([\w-]+)\.control$/.exec(file)?.[1] ?? []).filter((name) => !name.includes("--"));
}

export async function shareDirOf({ binDir, major }: PostgresInstallation): Promise<string> {
  return (await askPgConfig(binDir, "--sharedir")) ?? `/usr/share/postgresql/${major}`;
}

/** Null where pg_config is not installed. */
export async function askPgConfig(binDir: string, option: string): Promise<string | null> {
  return (await runProgram(join(binDir, "pg_config"), [option]).catch(() => "")).trim() || null;
}

async function usualBinDirs(): Promise<string[]> {
  const packaged = await Promise.all(
    USUAL_PLACES.map(async ([parent, pattern]) => {
      const names = await readdir(parent).catch((): string[] => []);
      return names.filter((name) => pattern.test(name)).map((name) => join(parent, name, "bin"));
    }),
  );
  return [...packaged.flat(), ...pathFolders()];
}

function missing(message: string): HowdahError {
  return new HowdahError("unavailable", "PostgresMissing", message, { hint: INSTALL_HINT });
}
