// The backup is loaded and checked beside the present control database, which is then moved aside, never removed.
import { copyFile, mkdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { adoptRestoredDatabase, type RestoredInstance } from "@howdah/broker";
import { HowdahError } from "@howdah/contracts";
import {
  createLogger,
  exists,
  findServiceUser,
  runProgram,
  syncFolder,
  unlessMissing,
  writeDurably,
  writeJson,
} from "@howdah/host";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { clearControlDatabaseLeftovers } from "../server/control-database.ts";
import { listDeployments } from "../server/director.ts";
import { tryLock } from "../server/lock.ts";
import { runningPlanes } from "../server/planes.ts";
import { prepareDataDir } from "../server/prepare-data-dir.ts";
import type { ServerSecrets } from "../server/secrets.ts";
import { loadSettings } from "../settings/load.ts";
import type { Settings } from "../settings/schema.ts";
import { confirmOnTerminal } from "../terminal/interactive.ts";
import { report } from "../terminal/output.ts";
import { readPassphrase } from "./cipher.ts";
import { type ControlOptions, connectionOf, findTool, inUse, withPrivateDatabase } from "./database.ts";
import { unpack } from "./file.ts";
import { compareWithNodes, describeOutcome } from "./outcome.ts";
import { unfinishedMark } from "./unfinished.ts";

interface Job {
  dataDir: DataDir;
  settings: Settings;
  secrets: ServerSecrets;
  dumpFile: string;
}

export async function restore(file: string, options: ControlOptions): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const settings = await loadSettings(options.config || null, dataDir, process.env);
  const passphrase = await readPassphrase(options.passphraseFile, process.env);
  await explainingAccess(dataDir, prepareDataDir(dataDir, await findServiceUser()));
  const lock = await tryLock(dataDir.lock, "control restore");
  if (lock.holder) throw inUse(dataDir, lock.holder);
  const dumpFile = join(dataDir.root, "control-restore.dump");
  try {
    const [plane] = await runningPlanes(dataDir);
    if (plane) throw inUse(dataDir, plane);
    const { secrets, created_at } = await unpack(file, dumpFile, passphrase);
    if (await exists(dataDir.secrets)) {
      await confirmOnTerminal(`Take the control database back to ${created_at}? It forgets all that happened since.`);
    }
    // First, so that a Director which is away leaves everything as it was.
    const deployments = await listDeployments(dataDir, settings);
    const job = { dataDir, settings, secrets, dumpFile };
    const instances = await (settings.database_url ? loadExternal(job, settings.database_url) : loadPrivate(job));
    const previous = await takeOver(job);
    const outcome = {
      created_at,
      previous,
      ...compareWithNodes(instances, deployments),
    };
    report(options, outcome, describeOutcome(outcome, options));
  } finally {
    await rm(dumpFile, { force: true });
    await lock.release();
  }
}

async function loadPrivate(job: Job): Promise<RestoredInstance[]> {
  const staging = stagingOf(job.dataDir);
  const discard = async (): Promise<void> => {
    await clearControlDatabaseLeftovers(staging);
    await rm(staging.control, { recursive: true, force: true });
  };
  await discard();
  try {
    const place = { dataDir: staging, settings: job.settings, password: job.secrets.control_database_password };
    return await withPrivateDatabase(place, (url) => loadDump(job, url).then(() => adopt(job, url)));
  } catch (error) {
    await discard();
    throw error;
  }
}

/** Nothing in another's server is overwritten. */
async function loadExternal(job: Job, url: string): Promise<RestoredInstance[]> {
  const { argument, env } = connectionOf(url);
  const ask = ["-XAtw", "--command=SELECT count(*) FROM pg_stat_user_tables", argument];
  if (Number(await runProgram(await findTool(job.settings, "psql"), ask, { env })) > 0) {
    const message = "The database at DATABASE_URL has tables in it. Nothing was changed.";
    throw new HowdahError("invalid", "DatabaseNotEmpty", message, { hint: "Create an empty one, and name that." });
  }
  const mark = unfinishedMark(job.dataDir);
  const wasMarked = await exists(mark);
  await writeDurably(mark, "");
  await loadDump(job, url).catch(async (error: unknown) => {
    if (!wasMarked) await rm(mark);
    throw error;
  });
  return adopt(job, url);
}

async function loadDump({ settings, dumpFile }: Job, url: string): Promise<void> {
  const { argument, env } = connectionOf(url);
  const args = ["--single-transaction", "--no-owner", "--no-privileges", "--no-comments", "--no-password"];
  await runProgram(await findTool(settings, "pg_restore"), [...args, argument, dumpFile], { env });
}

function adopt({ dataDir, secrets }: Job, url: string): Promise<RestoredInstance[]> {
  const log = createLogger("howdah", join(dataDir.logs, "howdah.log"));
  return adoptRestoredDatabase(url, Buffer.from(secrets.encryption_key, "hex"), log);
}

/** Gives the folder that keeps what was there before, if anything was. */
async function takeOver({ dataDir, settings, secrets }: Job): Promise<string | null> {
  const hadAny = (await exists(dataDir.secrets)) || (await exists(dataDir.control));
  const aside = join(dataDir.root, `before-restore-${new Date().toISOString().replace(/[-:.]/g, "")}`);
  await writeDurably(unfinishedMark(dataDir), "");
  if (hadAny) {
    await clearControlDatabaseLeftovers(dataDir);
    await mkdir(aside, { mode: 0o700 });
    await unlessMissing(
      copyFile(dataDir.secrets, join(aside, "secrets.json")).then(() => syncFolder(join(aside, "secrets.json"))),
    );
    await unlessMissing(rename(dataDir.control, join(aside, "control")));
    await syncFolder(aside);
  }
  if (!settings.database_url) await rename(stagingOf(dataDir).control, dataDir.control);
  await writeJson(dataDir.secrets, secrets);
  await rm(unfinishedMark(dataDir));
  await syncFolder(dataDir.root);
  return hadAny ? aside : null;
}

function stagingOf(dataDir: DataDir): DataDir {
  return { ...dataDir, control: `${dataDir.control}.restoring` };
}
