// `howdah release install-postgres`. The command does the work itself, since a control plane has no right to run apt.
import { spawnSync } from "node:child_process";
import { chmod, mkdir, realpath, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { errorCode, HowdahError, postgresRelease } from "@howdah/contracts";
import { compareVersions } from "@howdah/deployer";
import {
  choosePgBackRest,
  describeUntested,
  findPostgresInstallations,
  findServiceUser,
  inspectPostgres,
  OLDEST_MAJOR,
  type PostgresInstallation,
  pgBackRestLink,
  unlessMissing,
  unpackedBinDir,
} from "@howdah/host";
import { connectAdmin } from "../client/admin-client.ts";
import type { ConfigOptions } from "../command-kit.ts";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { prepareDataDir } from "../server/prepare-data-dir.ts";
import { loadSettings } from "../settings/load.ts";
import { report, shellWord } from "../terminal/output.ts";
import { commandName, suggest } from "../terminal/suggest.ts";
import { shippedPath } from "../this-package.ts";
import { describeSystem, installWithApt, refreshApt, type System, unpack, versionInApt } from "./debian.ts";
import {
  type BackupTool,
  canBackUp,
  findMachinePgBackRest,
  inspectPgBackRest,
  NEWEST_TESTED,
  takesPgBackRestFromApt,
} from "./pgbackrest.ts";
import { installByHand, needsBoshRelease, needsRoot } from "./steps.ts";

/** Each suite of Debian has one major. */
const SUITES: Record<number, string> = { 15: "bookworm", 17: "trixie", 18: "forky" };
const TESTING_SUITE = "forky";
/** Its pgBackRest backs up every major above, and the first release's agents can archive with it. */
const PGBACKREST_SUITE = "trixie";

interface Request {
  major: number;
  dataDir: DataDir;
  pgBin: string | undefined;
  system: System;
  /** The command, to be typed again. It names the data dir, since root has another default. */
  again: string;
}

export async function installPostgres(majorText: string, options: ConfigOptions): Promise<void> {
  const major = parseMajor(majorText);
  if (process.env.HOWDAH_URL) throw notHere();
  const dataDir = locateDataDir(options.dataDir);
  const settings = await loadSettings(options.config || null, dataDir, process.env);
  if (settings.director.type === "bosh") throw needsBoshRelease(major);
  const config = options.config ? ["--config", resolve(options.config)] : [];
  const words = ["release", "install-postgres", String(major), "--data-dir", dataDir.root, ...config];
  const again = [commandName(), ...words.map(shellWord)].join(" ");
  const request = { major, dataDir, pgBin: settings.pg_bin, system: await describeSystem(), again };
  const hadPgBackRest = (await findMachinePgBackRest()) !== null;

  if (process.getuid?.() === 0) {
    const owner = await unlessMissing(stat(dataDir.secrets));
    const isForeign = owner !== null && owner.uid !== 0;
    // Root must not run a program from a folder that another user's settings name.
    if (request.system.hasApt) await installFromSources(isForeign ? { ...request, pgBin: undefined } : request);
    if (isForeign) return runAsOwner(owner, [...words, ...(options.json ? ["--json"] : [])]);
  }
  const user = await findServiceUser();
  await explainingAccess(dataDir, prepareDataDir(dataDir, user));
  // PostgreSQL's own user has to run what is unpacked.
  process.umask(0o022);
  if (await mkdir(dataDir.director, { recursive: true })) await chmod(dataDir.director, user ? 0o711 : 0o700);
  const wasLinked = await inspectPgBackRest(pgBackRestLink(dataDir.director));

  const installed = await findOnMachine(request);
  if (!installed && !suiteFor(request)) throw await cannotGet(request, postgresRelease(major));
  // A major is on offer as soon as it is unpacked, so its pgBackRest comes first.
  const pgBackRest = await providePgBackRest(request, wasLinked);
  const postgres = installed ?? (await unpackPostgres(request));
  await choosePgBackRest(dataDir.director, pgBackRest.isUnpacked ? pgBackRest.path : null);
  const isRunning = await offer(postgres, options);

  const { version, binDir } = postgres;
  const isHidden = !isRunning && installed && request.pgBin && !(await findIn(request.pgBin, major));
  const warnings = [
    describeUntested("postgres", version),
    !installed &&
      SUITES[major] === TESTING_SUITE &&
      "It comes from Debian's testing suite, whose security fixes can be late.",
    isHidden && `The setting pg_bin leaves it out. Add ${binDir} to that.`,
    isRunning &&
      !hadPgBackRest &&
      !wasLinked &&
      "Howdah has started without pgBackRest. Restart it to turn backups on.",
  ].filter((warning) => typeof warning === "string");
  const tool = { version: pgBackRest.version, path: pgBackRest.path };
  const lines = [
    `PostgreSQL ${version} is on offer${isRunning ? "" : " once Howdah runs"}, with pgBackRest ${tool.version}. New instances get the highest major.`,
    ...warnings,
    `Upgrade an instance with: ${suggest(options, "upgrade", "INSTANCE", "--to", String(major))}`,
  ];
  report(
    options,
    { name: postgresRelease(major), version, bin_dir: binDir, pgbackrest: tool, warnings },
    lines.join("\n"),
  );
}

function parseMajor(text: string): number {
  if (/^[1-9]\d$/.test(text) && Number(text) >= OLDEST_MAJOR) return Number(text);
  throw new HowdahError(
    "invalid",
    "BadMajor",
    `${JSON.stringify(text)} is not a major of PostgreSQL that Howdah runs.`,
    {
      hint: `Give a whole number from ${OLDEST_MAJOR} on, such as 17. It gets that major's newest minor.`,
    },
  );
}

/** Installs what the machine lacks and its sources have. */
async function installFromSources(request: Request): Promise<void> {
  const { major } = request;
  const name = postgresRelease(major);
  const [hasPostgres, hasTool] = [
    await findOnMachine(request),
    major <= NEWEST_TESTED && canBackUp(await findMachinePgBackRest(), major),
  ];
  if (hasPostgres && hasTool) return;
  await refreshApt();
  const getsPostgres = !hasPostgres && (await versionInApt(name)) !== null;
  if (!hasPostgres && !getsPostgres && !suiteFor(request)) return;
  const version = hasTool ? null : await versionInApt("pgbackrest");
  const facts = { hasOwn: (await findMachinePgBackRest()) !== null, canUnpack: suiteFor(request) !== undefined };
  const getsTool = version !== null && takesPgBackRestFromApt(version, major, facts);
  const names = [...(getsPostgres ? [name] : []), ...(getsTool ? ["pgbackrest"] : [])];
  if (names.length > 0) await installWithApt(names);
}

/** Root would leave files that the data dir's owner cannot use, and would run programs that the owner can replace. */
function runAsOwner({ uid, gid }: { uid: number; gid: number }, args: string[]): void {
  const { status, error } = spawnSync(process.execPath, [shippedPath("bin", "howdah"), ...args], {
    uid,
    gid,
    cwd: "/",
    stdio: ["ignore", "inherit", "inherit"],
    env: { ...process.env, TMPDIR: undefined },
  });
  process.exitCode = status ?? 1;
  if (!error) return;
  throw new HowdahError("failed", "DataDirForeign", `The data dir's owner cannot run ${process.execPath}.`, {
    hint: `Run this again as that owner, the user with id ${uid}.`,
  });
}

async function findOnMachine({ major, pgBin }: Request): Promise<PostgresInstallation | undefined> {
  return (pgBin ? await findIn(pgBin, major) : undefined) ?? findIn(undefined, major);
}

async function findIn(pgBin: string | undefined, major: number): Promise<PostgresInstallation | undefined> {
  return (await findPostgresInstallations(pgBin).catch(() => [])).find((each) => each.major === major);
}

function suiteFor({ major, system }: Request): string | undefined {
  return system.ids[0] === "debian" ? SUITES[major] : undefined;
}

/** Asks the suite each time, since it may have a newer minor. */
async function unpackPostgres(request: Request): Promise<PostgresInstallation> {
  const { major } = request;
  const folder = await unpackOrExplain(request, suiteFor(request), postgresRelease(major));
  return inspectPostgres(unpackedBinDir(folder, major));
}

/** The machine's own if it will do, unless a newer one has been unpacked, which another major may need. */
async function providePgBackRest(
  request: Request,
  linked: BackupTool | null,
): Promise<BackupTool & { isUnpacked: boolean }> {
  const { major, system } = request;
  const own = await findMachinePgBackRest();
  if (canBackUp(own, major) && (!linked || compareVersions(own.version, linked.version) >= 0))
    return { ...own, isUnpacked: false };
  if (canBackUp(linked, major)) return { ...linked, isUnpacked: true };
  const suite = system.ids[0] === "debian" ? PGBACKREST_SUITE : undefined;
  const folder = await unpackOrExplain(request, suite, "pgbackrest");
  const unpacked = await inspectPgBackRest(join(folder, "pgbackrest", "pgbackrest"));
  if (canBackUp(unpacked, major)) return { ...unpacked, isUnpacked: true };
  throw await cannotGet(request, "pgbackrest");
}

async function unpackOrExplain(request: Request, suite: string | undefined, name: string): Promise<string> {
  if (!suite) throw await cannotGet(request, name);
  const director = await realpath(request.dataDir.director);
  // The programs name their libraries by full paths, in a list with a syntax of its own.
  const odd = /[\s:$"\\]/.exec(director)?.[0];
  const folder = odd ? null : await unpack(director, suite, name);
  if (folder) return folder;
  const cause = odd ? `the data dir's path holds ${JSON.stringify(odd)}` : "see the lines above";
  throw await cannotGet(request, name, `It could not be unpacked from Debian ${suite} either: ${cause}.`);
}

async function cannotGet({ major, system, again }: Request, name: string, more = ""): Promise<HowdahError> {
  const version = system.hasApt && process.getuid?.() !== 0 ? await versionInApt(name) : null;
  const isPostgres = name === postgresRelease(major);
  if (version && (isPostgres || canBackUp({ version }, major))) return needsRoot(name, again);
  const subject = isPostgres ? `PostgreSQL ${major}` : `a pgBackRest that can back up PostgreSQL ${major}`;
  const cause = `Howdah cannot install ${subject} from this machine's package sources. ${more}`.trim();
  return installByHand(cause, major, system, again);
}

/** A control plane would find it by itself, but only some seconds later. Says whether one runs. */
async function offer({ binDir }: PostgresInstallation, options: ConfigOptions): Promise<boolean> {
  try {
    const admin = await connectAdmin(options);
    await admin("POST /releases/postgres", {}, { bin_dir: binDir });
    return true;
  } catch (error) {
    if (["NotRunning", "NotReady"].includes(errorCode(error) ?? "")) return false;
    throw error;
  }
}

function notHere(): HowdahError {
  return new HowdahError(
    "invalid",
    "BadEnvironment",
    "This installs PostgreSQL on the machine that it runs on, but HOWDAH_URL is set.",
    {
      hint: "Run it on the control plane's machine, without HOWDAH_URL.",
    },
  );
}
