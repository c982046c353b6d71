// One instance's part of the repository. None of this needs a node.

import { randomBytes } from "node:crypto";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type BackupOrder, errorCode, HowdahError, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { parseLsn } from "../postgres/formats.ts";
import { type Era, era, laterEras } from "./eras.ts";
import { reachesRepositoryFile, removeRepositoryFile, writeRepositoryFile } from "./files.ts";
import { failedWith, type PgBackRest, repositoryPath } from "./pgbackrest.ts";
import type { BaseBackup, Holdings } from "./range.ts";

const ID_ANNOTATION = "howdah-id";
/** The name under which a repository host's clients put the eras among the WAL. */
const PUSHED_ERAS = "eras.json";

const MOST_PROCESSES = 4;
const LOCK_PAUSE_MS = 100;
/** Fine, or merely without backups yet. */
const HARMLESS_STATES = [0, 1, 2, 3];
/** Makes `repo-get --ignore-missing` say that there is no such file. */
const NO_SUCH_FILE = 1;
/** These answers grow with the retention: a week of busy WAL is many names. */
const LISTING = { maxOutput: 256 * 1024 * 1024 };

const stanzaInfo = z.object({
  name: z.string(),
  status: z.object({ code: z.int(), message: z.string() }),
  repo: z.array(z.object({ status: z.object({ message: z.string() }) })).default([]),
  db: z.array(z.object({ version: z.string() })),
  backup: z.array(
    z.object({
      label: z.string(),
      annotation: z.record(z.string(), z.string()).optional(),
      archive: z.object({ start: z.string() }),
      lsn: z.object({ start: z.string(), stop: z.string() }),
      timestamp: z.object({ start: z.number(), stop: z.number() }),
      info: z.object({ size: z.number(), repository: z.object({ delta: z.number() }) }),
    }),
  ),
});

/** The oldest first. A repository that cannot be read is an error, never an empty list. */
export async function listBackups(backrest: PgBackRest, signal?: AbortSignal): Promise<BaseBackup[]> {
  const stanzas = parseInfo(await backrest.run(["info", "--output=json"], { ...LISTING, signal }));
  const broken = stanzas.find(({ status }) => !HARMLESS_STATES.includes(status.code));
  if (broken) throw unreadable((broken.repo[0] ?? broken).status.message.split("\n", 1).join());
  const isoTime = (seconds: number): string => new Date(seconds * 1000).toISOString();
  const backups = stanzas.flatMap(({ name, db, backup }) =>
    backup.map(({ label, annotation, archive, lsn, timestamp, info }) => ({
      label,
      id: annotation?.[ID_ANNOTATION] ?? null,
      started_at: isoTime(timestamp.start),
      finished_at: isoTime(timestamp.stop),
      size: info.repository.delta,
      database_size: info.size,
      major: Number(db.at(-1)?.version),
      stanza: name,
      timeline: Number.parseInt(archive.start.slice(0, 8), 16),
      startLsn: parseLsn(lsn.start),
      stopLsn: parseLsn(lsn.stop),
    })),
  );
  return backups.sort((a, b) => a.started_at.localeCompare(b.started_at));
}

/** Beside those that name the stanza and say where PostgreSQL is. */
export function backupArguments({ id, gently }: BackupOrder): string[] {
  return [
    "--type=full",
    "--start-fast",
    "--repo1-bundle",
    "--no-resume",
    "--no-expire-auto",
    "--no-archive-mode-check",
    "--archive-timeout=600",
    `--process-max=${gently ? 1 : copyingProcesses()}`,
    `--annotation=${ID_ANNOTATION}=${id}`,
  ];
}

export function copyingProcesses(): number {
  return Math.min(availableParallelism(), MOST_PROCESSES);
}

/** Each major has a stanza of its own. With `major`, the others' are left out. */
export async function readHoldings(backrest: PgBackRest, major?: number): Promise<Holdings> {
  const backups = (await listBackups(backrest)).filter((backup) => backup.major === (major ?? backup.major));
  const stanza = backups.at(-1)?.stanza;
  if (stanza === undefined) return { backups, eras: [], segments: new Map(), newestTimeline: 0 };
  // The eras first: whatever they name was uploaded before them.
  const eras = await readEras(backrest, stanza);
  const listing = await backrest.run(["repo-ls", "--recurse", `archive/${stanza}`], LISTING);
  const files = listing.matchAll(/([0-9A-F]{24})-([0-9a-f]{40})(?:\.(?:zst|gz|lz4|bz2))?$/gm);
  const segments = new Map(Array.from(files, ([, name = "", sha1 = ""]): [string, string] => [name, sha1]));
  const timelines = (listing.match(/[0-9A-F]{8}(?=\.history$)/gm) ?? []).map((name) => Number.parseInt(name, 16));
  return { backups, eras: eras ?? [], segments, newestTimeline: Math.max(0, ...timelines) };
}

/** Null before the stanza's first use. A damaged file costs the range of times, but must not stop archiving. */
export async function readEras(backrest: PgBackRest, stanza: string, signal?: AbortSignal): Promise<Era[] | null> {
  const [written, names] = await Promise.all([
    getEras(backrest, ["--raw", erasFile(stanza)], signal),
    namesIn(backrest, [`archive/${stanza}`], signal),
  ]);
  // A stanza has one folder of WAL, whose files cannot be decrypted without archive.info.
  const folder = names.includes("archive.info") && names.find((name) => /^\d+-\d+$/.test(name));
  return laterEras(
    written,
    folder ? await getEras(backrest, [`archive/${stanza}/${folder}/${PUSHED_ERAS}`], signal) : null,
  );
}

async function getEras(backrest: PgBackRest, args: string[], signal?: AbortSignal): Promise<Era[] | null> {
  let text: string;
  try {
    text = await backrest.run(["repo-get", "--ignore-missing", ...args], { ...LISTING, signal });
  } catch (error) {
    if (failedWith(error, NO_SUCH_FILE)) return null;
    throw error;
  }
  return z.array(era).safeParse(tryParseJson(text)).data ?? null;
}

/** Unencrypted, as pgBackRest decrypts only its own files. It holds no more than the names of the WAL files tell. */
export async function writeEras(backrest: PgBackRest, stanza: string, eras: Era[], signal: AbortSignal): Promise<void> {
  if (backrest.location.repository_host) return pushEras(backrest, stanza, eras, signal);
  await writeRepositoryFile(backrest, erasFile(stanza), JSON.stringify(eras), signal);
}

/** Through a repository host, only `archive-push` writes a file. It replaces one that is no segment, atomically. */
async function pushEras(backrest: PgBackRest, stanza: string, eras: Era[], signal: AbortSignal): Promise<void> {
  const folder = join(backrest.scratchFolder, `eras-${randomBytes(4).toString("hex")}`);
  await mkdir(folder);
  try {
    await writeFile(join(folder, PUSHED_ERAS), JSON.stringify(eras));
    await pushToArchive(backrest, [`--stanza=${stanza}`, join(folder, PUSHED_ERAS)], signal);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** A repository host takes one file of a stanza at a time, so a node may have to wait for another. */
export async function pushToArchive(backrest: PgBackRest, args: string[], signal: AbortSignal): Promise<void> {
  for (;;) {
    try {
      return void (await backrest.run(["archive-push", ...args], { signal }));
    } catch (error) {
      if (!backrest.location.repository_host || errorCode(error) !== "RepositoryBusy") throw error;
      await sleep(LOCK_PAUSE_MS, null, { signal }).catch(() => signal.throwIfAborted());
    }
  }
}

/** A cheap sign that a stanza in use is still there, and that the repository's keys still open it. */
export function reachesEras(backrest: PgBackRest, stanza: string, signal: AbortSignal): Promise<boolean> {
  if (!backrest.location.repository_host) return reachesRepositoryFile(backrest, erasFile(stanza), signal);
  return namesIn(backrest, [`archive/${stanza}`], signal).then(
    (names) => names.includes("archive.info"),
    () => false,
  );
}

/** Also removes the WAL that only they needed. Labels that are gone already are no error. */
export async function expireBackups(backrest: PgBackRest, labels: string[]): Promise<void> {
  const all = await listBackups(backrest);
  const kept = all.filter(({ label }) => !labels.includes(label));
  if (all.length > 0 && kept.length === 0) {
    throw new HowdahError("refused", "LastBackup", "An instance's last backup goes only with its whole archive.");
  }
  for (const stanza of new Set(all.map((backup) => backup.stanza))) {
    const count = kept.filter((backup) => backup.stanza === stanza).length;
    if (count === 0) {
      await removeStanza(backrest, stanza);
      await removeRepositoryFile(backrest, erasFile(stanza));
      continue;
    }
    const expire = ["expire", `--stanza=${stanza}`, "--repo1-retention-full=9999999"];
    for (const { label } of all.filter((backup) => backup.stanza === stanza && !kept.includes(backup))) {
      await backrest.run([...expire, `--set=${label}`]);
    }
    await trimArchive(backrest, stanza, expire);
  }
}

/** A stanza whose making was cut short can neither be used nor made again. One that holds anything stays. */
export async function removeHalfMadeStanza(
  backrest: PgBackRest,
  stanza: string,
  signal: AbortSignal,
): Promise<boolean> {
  const names = await namesIn(backrest, [`backup/${stanza}`, `archive/${stanza}`], signal);
  if (names.length === 0 || !names.every((name) => /^(archive|backup)\.info/.test(name))) return false;
  await backrest.deleteStanza(stanza, signal);
  return true;
}

export async function destroyArchive(backrest: PgBackRest): Promise<void> {
  const { repository, deployment } = backrest.location;
  for (const stanza of new Set(await namesIn(backrest, ["backup", "archive"]))) {
    if (stanza.startsWith(backrest.stanza(""))) await removeStanza(backrest, stanza);
  }
  for (const name of await namesIn(backrest, ["eras"])) await removeRepositoryFile(backrest, `eras/${name}`);
  if (repository.type === "folder") await rm(repositoryPath(repository, deployment), { recursive: true, force: true });
}

/** pgBackRest keeps the WAL between the newest N backups, and always what makes each older one consistent. */
async function trimArchive(backrest: PgBackRest, stanza: string, expire: string[]): Promise<void> {
  const count = (await listBackups(backrest)).filter((backup) => backup.stanza === stanza).length;
  await backrest.run([...expire, "--repo1-retention-archive-type=full", `--repo1-retention-archive=${count}`]);
}

/** pgBackRest quotes what it failed to decrypt, and that is no longer JSON. */
function parseInfo(text: string): z.infer<typeof stanzaInfo>[] {
  try {
    return z.array(stanzaInfo).parse(JSON.parse(text));
  } catch {
    throw unreadable("its list of backups is damaged, or was made with another passphrase.");
  }
}

/**
 * The list of backups goes first. `stanza-delete` begins with that of the archive, and a crash just then would leave
 * backups listed that cannot be restored, in a stanza that makes `info` fail for the instance's others too.
 */
async function removeStanza(backrest: PgBackRest, stanza: string): Promise<void> {
  for (const name of ["backup.info.copy", "backup.info"])
    await removeRepositoryFile(backrest, `backup/${stanza}/${name}`);
  await backrest.deleteStanza(stanza);
}

async function namesIn(backrest: PgBackRest, folders: string[], signal?: AbortSignal): Promise<string[]> {
  const listings = await Promise.all(folders.map((folder) => backrest.run(["repo-ls", folder], { signal })));
  return listings.join("\n").split("\n").filter(Boolean);
}

function erasFile(stanza: string): string {
  return `eras/${stanza}.json`;
}

function unreadable(cause: string): HowdahError {
  return new HowdahError("unavailable", "RepositoryUnreadable", `The backup repository cannot be read: ${cause}`);
}
