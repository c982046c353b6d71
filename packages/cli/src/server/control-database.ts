// The private PostgreSQL in which the broker keeps its state. It listens on loopback only, asks everyone for the
// password, and lives no longer than `up`. It has no Unix socket, whose path a long data dir would not fit.
import type { ChildProcess } from "node:child_process";
import { chmod, chown, mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import {
  clearPostgresLeftovers,
  endProcess,
  exists,
  findSystemPort,
  identify,
  makePrivateFolder,
  type PostgresInstallation,
  readIfPresent,
  runProgram,
  type SystemUser,
  spawnBound,
  syncFolder,
  waitFor,
  writeAtomically,
} from "@howdah/host";
import type { DataDir } from "../data-dir.ts";

interface ControlDatabaseOptions {
  dataDir: DataDir;
  /** The highest first. */
  installations: PostgresInstallation[];
  user: SystemUser | null;
  password: string;
  signal: AbortSignal;
}

interface ControlDatabase {
  url: string;
  /** Resolves when PostgreSQL ends, with the error to report if nobody asked it to. */
  ended: Promise<HowdahError>;
  stop(): Promise<void>;
}

const HOST = "127.0.0.1";
const ROLE = "howdah";
const START_TIMEOUT_MS = 120_000;
const STOP_GRACE_MS = 10_000;

export function hasControlDatabase(dataDir: DataDir): Promise<boolean> {
  return exists(dataFolder(dataDir));
}

/** Ends what a killed `up` left of it. */
export async function clearControlDatabaseLeftovers(dataDir: DataDir): Promise<void> {
  await Promise.all([dataFolder(dataDir), draftFolder(dataDir)].map(clearPostgresLeftovers));
}

export async function startControlDatabase(options: ControlDatabaseOptions): Promise<ControlDatabase> {
  const { dataDir, password, signal } = options;
  await clearControlDatabaseLeftovers(dataDir);
  const { binDir } = await chooseInstallation(options);
  if (!(await hasControlDatabase(dataDir))) await initialize(binDir, options);

  const port = await findSystemPort(HOST);
  const logFile = join(dataDir.logs, "control-database.log");
  const postgres = await spawnPostgres(binDir, port, logFile, options);
  const ended = new Promise((resolve) => postgres.once("exit", resolve).once("error", resolve)).then(() =>
    explain("The control database stopped", logFile),
  );
  const identity = postgres.pid === undefined ? null : identify(postgres.pid);
  const stop = async (): Promise<void> => {
    if (identity) await endProcess(identity, "SIGINT", STOP_GRACE_MS);
    await clearControlDatabaseLeftovers(dataDir);
  };

  try {
    const probe = async (): Promise<boolean> => {
      if (!identity || postgres.exitCode !== null || postgres.signalCode !== null) throw await ended;
      return isReady(dataDir, identity.pid);
    };
    const onTimeout = (): Promise<Error> => explain("The control database does not get ready", logFile);
    await waitFor(probe, { timeoutMs: START_TIMEOUT_MS, intervalMs: 10, signal, onTimeout });
  } catch (error) {
    await stop();
    throw error;
  }
  return { url: urlAt(port, password), ended, stop };
}

/** The URL of the one that `up` runs; null unless it is ready. The fourth line of `postmaster.pid` is its port. */
export async function findControlDatabase(dataDir: DataDir, password: string): Promise<string | null> {
  const [pid, , , port] = (await readIfPresent(join(dataFolder(dataDir), "postmaster.pid")))?.split("\n") ?? [];
  return pid && identify(Number(pid)) && (await isReady(dataDir, Number(pid))) ? urlAt(Number(port), password) : null;
}

function urlAt(port: number, password: string): string {
  return `postgresql://${ROLE}:${encodeURIComponent(password)}@${HOST}:${port}/postgres?sslmode=disable`;
}

/** PostgreSQL reads only data that its own major has made. */
async function chooseInstallation({ dataDir, installations }: ControlDatabaseOptions): Promise<PostgresInstallation> {
  const madeBy = (await readIfPresent(join(dataFolder(dataDir), "PG_VERSION")))?.trim();
  const installation = installations.find(({ major }) => madeBy === undefined || String(major) === madeBy);
  if (installation) return installation;
  const message = `The control database was made by PostgreSQL ${madeBy}, which was not found.`;
  throw new HowdahError("unavailable", "PostgresMissing", message, {
    hint: `Install PostgreSQL ${madeBy} again, or add its bin folder to HOWDAH_PG_BIN.`,
  });
}

/** Builds the data beside its place and moves it in when whole, so that a crash leaves all of it or none. */
async function initialize(binDir: string, { dataDir, user, password, signal }: ControlDatabaseOptions): Promise<void> {
  const draft = draftFolder(dataDir);
  const passwordFile = join(dataDir.control, "password");
  await mkdir(dataDir.control, { recursive: true });
  await chmod(dataDir.control, user ? 0o711 : 0o700);
  await rm(draft, { recursive: true, force: true, maxRetries: 3 });
  await makePrivateFolder(draft, user);
  await writeAtomically(passwordFile, password);
  try {
    if (user) await chown(passwordFile, user.uid, user.gid);
    const access = [`--username=${ROLE}`, `--pwfile=${passwordFile}`, "--auth=scram-sha-256"];
    const format = ["--encoding=UTF8", "--locale=C", "--data-checksums"];
    await runProgram(join(binDir, "initdb"), ["--pgdata", draft, ...access, ...format], { user, signal });
  } finally {
    await rm(passwordFile, { force: true });
  }
  await rename(draft, dataFolder(dataDir));
  await syncFolder(dataDir.control);
  await syncFolder(dataDir.root);
}

async function spawnPostgres(
  binDir: string,
  port: number,
  logFile: string,
  { dataDir, user }: ControlDatabaseOptions,
): Promise<ChildProcess> {
  const settings = [
    `--listen_addresses=${HOST}`,
    `--port=${port}`,
    "--unix_socket_directories=",
    "--cluster_name=howdah-control",
    "--shared_buffers=32MB",
    // Its segments then lie in the data dir, where a crash cannot leak them.
    "--dynamic_shared_memory_type=mmap",
    // A failed statement may hold a user's values.
    "--log_min_error_statement=panic",
  ];
  const log = await open(logFile, "a", 0o600);
  try {
    return spawnBound(join(binDir, "postgres"), ["-D", dataFolder(dataDir), ...settings], {
      user,
      stdio: ["ignore", log.fd, log.fd],
      deathSignal: "SIGINT",
    });
  } finally {
    await log.close();
  }
}

/** As `pg_ctl` tells it: the eighth line of `postmaster.pid` is the server's state. */
async function isReady(dataDir: DataDir, pid: number): Promise<boolean> {
  const lines = (await readIfPresent(join(dataFolder(dataDir), "postmaster.pid")))?.split("\n");
  return lines?.[0] === String(pid) && lines[7]?.trim() === "ready";
}

async function explain(what: string, logFile: string): Promise<HowdahError> {
  const logTail = (await readFile(logFile, "utf8").catch(() => "")).trim().split("\n").slice(-3).join("\n");
  return new HowdahError("failed", "ControlDatabaseDown", `${what}. ${logFile} ends with:\n${logTail}\n`, {
    hint: 'Fix what it names, and run "howdah up" again.',
  });
}

function dataFolder({ control }: DataDir): string {
  return join(control, "data");
}

function draftFolder({ control }: DataDir): string {
  return join(control, "data.new");
}
