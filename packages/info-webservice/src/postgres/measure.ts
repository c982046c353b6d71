import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { exists } from "@howdah/host";
import * as z from "zod";
import { type ControlFile, readControlFile } from "../data/control-file.ts";
import { readLineage } from "../data/folder.ts";
import { findMarkerFile, readMarkerFile } from "../data/marker-file.ts";
import { readHistory } from "../data/timelines.ts";
import { type NodeFolders, WalReader, type WalRecord } from "../data/wal-reader.ts";
import { type Seal, timelineAt } from "../election/index.ts";
import { lastMarkerIn, MARKER_TABLE, type Marker } from "./marker.ts";
import type { Server } from "./server.ts";

const REPLAY = `
  SELECT pg_get_wal_replay_pause_state() AS pause,
    coalesce(pg_last_wal_receive_lsn() > pg_last_wal_replay_lsn(), false) AS unreplayed,
    NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'walreceiver') AND EXISTS (
      SELECT FROM pg_stat_activity WHERE backend_type = 'startup' AND wait_event = 'RecoveryRetrieveRetryInterval'
    ) AS idle`;
const replay = z.object({ pause: z.string(), unreplayed: z.boolean(), idle: z.boolean() });

const POSITION = `SELECT term, voters, (pg_last_wal_replay_lsn() - '0/0')::float8 AS lsn FROM ${MARKER_TABLE}`;
const position = z.object({ term: z.int(), voters: z.array(z.string()), lsn: z.number() });

/** Waits until a standby that has no upstream has replayed all the WAL on its disk, and reads where that is. */
export async function measure(server: Server, signal: AbortSignal): Promise<Seal> {
  if ((await server.postmaster.phase()) !== "ready") return measureUnopened(server, signal);
  await server.awaitSettings(signal);
  const session = await server.session();
  const look = (): Promise<z.infer<typeof replay>> => session.row(replay, REPLAY);
  const isIdle = async (): Promise<boolean> => {
    const { pause, idle } = await look();
    if (pause !== "not paused") throw new Error("Replay is paused.");
    return idle;
  };
  // A backlog takes as long as it takes.
  const drain = (): Promise<boolean> => server.until("replay its WAL", isIdle, signal, Number.POSITIVE_INFINITY);

  await drain();
  // What is left may be half a record, or WAL that arrived just before replay dozed off. To tell which, replay has to
  // look at the disk once more, and a pause is the only sign that it has woken.
  if ((await look()).unreplayed) {
    server.measuring = true;
    try {
      await session.run("SELECT pg_wal_replay_pause()");
      await server.until("pause", async () => (await look()).pause === "paused", signal);
      await session.run("SELECT pg_wal_replay_resume()");
    } finally {
      server.measuring = false;
    }
    await drain();
  }
  const { term, lsn, voters } = await session.row(position, POSITION);
  return { position: { term, lsn }, voters, history: await readHistory(server.config.data_dir) };
}

/** Reads from the files what the queries would give. Replay may go on meanwhile, and a promotion finishes it. */
async function measureUnopened(server: Server, signal: AbortSignal): Promise<Seal> {
  const { config } = server;
  if (server.hasFollowed) throw new Error("It cannot be asked whether it still receives WAL.");
  // Until PostgreSQL has taken up the label of a clone or a rewind, the control file is that of the source.
  const hasBegun = async (): Promise<boolean> => !(await exists(join(config.data_dir, "backup_label")));
  await server.until("begin its recovery", hasBegun, signal, Number.POSITIVE_INFINITY);
  for (;;) {
    const control = await readControlFile(config.bin_dir, config.data_dir);
    const reading = readSeal(config, control, signal);
    await reading.catch(() => {});
    // A restartpoint recycles files, which would have looked like the end.
    if ((await readControlFile(config.bin_dir, config.data_dir)).redoLsn === control.redoLsn) return reading;
  }
}

export async function readSeal(folders: NodeFolders, control: ControlFile, signal: AbortSignal): Promise<Seal> {
  const history = await readHistory(folders.data_dir);
  const wal = await WalReader.open(folders, control, history, signal);
  try {
    const records: WalRecord[] = [];
    const lastLsn = await wal.scan(["--rmgr=XLOG"], (record) => {
      if (/^(RESTORE_POINT|BACKUP_END)/.test(record.description)) records.push(record);
    });
    const lsn = await wal.endOfRecord(lastLsn);
    const hasBackupEnd = records.some(({ description }) => description.startsWith("BACKUP_END"));
    const isConsistent = lsn >= control.consistentLsn && (hasBackupEnd || !control.needsBackupEnd);
    const marker = isConsistent ? await readMarker(folders.data_dir, wal, records).catch(() => null) : null;
    if (marker) return { position: { term: marker.term, lsn }, voters: marker.voters, history };

    // The term that made the last timeline is as safe a rank: a timeline begins with all that its primary held.
    const timeline = timelineAt(history, lastLsn);
    const term = (await readLineage(folders.data_dir))?.find((entry) => entry.timeline === timeline)?.term ?? -1;
    if (term < 0) throw new Error(`There is no record of the term that made timeline ${timeline}.`);
    return { position: { term, lsn }, voters: null, history };
  } finally {
    await wal.close();
  }
}

/** Null when the WAL changes the marker without saying to what, as an older agent's does. */
async function readMarker(dataDir: string, wal: WalReader, records: WalRecord[]): Promise<Marker | null> {
  const file = await findMarkerFile(dataDir);
  const canFilter = Number(await readFile(join(dataDir, "PG_VERSION"), "utf8")) >= 15;
  let updatedLsn = 0;
  await wal.scan(["--rmgr=Heap", ...(canFilter ? [`--relation=${file.relation}`] : [])], ({ lsn, description }) => {
    if (description.includes(` rel ${file.relation} `) && /^(HOT_)?UPDATE/.test(description)) updatedLsn = lsn;
  });
  const logged = lastMarkerIn(records);
  if (updatedLsn > (logged?.lsn ?? 0)) return null;
  return logged ?? readMarkerFile(file);
}
