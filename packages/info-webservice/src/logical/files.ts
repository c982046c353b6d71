// A running standby can only make a slot that begins now. One that has to begin earlier, as after a clone or a rewind, is
// copied from the primary's disk while PostgreSQL is down, with the WAL that it needs. Nothing here reads those files.
import { createWriteStream } from "node:fs";
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type AgentConfig, allowsLogicalReplication, FIRST_MAJOR_TO_KEEP_SLOTS, HowdahError } from "@howdah/contracts";
import { exists, isOnHistory, parseSegment, segmentAt, syncFolder, unlessMissing, writeDurably } from "@howdah/host";
import * as z from "zod";
import { segmentsAmong } from "../archive/spool.ts";
import { readHistory } from "../data/timelines.ts";
import { callPeer, openPeerStream } from "../peers/ask.ts";
import type { FoundSlot } from "./registry.ts";

export const SLOT_FILES_ROUTE = "/v1/slot_files";
export const SLOT_WAL_ROUTE = "/v1/slot_wal";

/** In the data folder while its slots are the agent's to manage. */
const MANAGED_MARKER = "howdah_logical_slots";
const TIMEOUT_MS = 5000;

export const slotFilesOrder = z.object({ id: z.string() });

const slotFiles = z.array(
  z.object({ name: z.string().regex(/^[a-z0-9_]{1,63}$/), state: z.base64(), segments: z.array(z.string()) }),
);

export function keepsSlots({ properties: { postgresql } }: AgentConfig): boolean {
  return allowsLogicalReplication(postgresql.config) && postgresql.version >= FIRST_MAJOR_TO_KEEP_SLOTS;
}

/** Before each start. PostgreSQL refuses to start with a logical slot once `wal_level` is lower again. */
export async function prepareSlotFolder({ data_dir, properties }: AgentConfig): Promise<void> {
  const marker = join(data_dir, MANAGED_MARKER);
  if (allowsLogicalReplication(properties.postgresql.config)) {
    if (!(await exists(marker))) await writeDurably(marker, "");
    return;
  }
  await removeSlots(data_dir);
  await rm(marker, { force: true });
}

/** PostgreSQL must be stopped. The next primary's registry tells what that has cost. */
export async function removeSlots(dataDir: string): Promise<void> {
  if (!(await exists(join(dataDir, MANAGED_MARKER)))) return;
  const folder = join(dataDir, "pg_replslot");
  for (const name of await readdir(folder)) await rm(join(folder, name), { recursive: true });
  await syncFolder(folder);
}

/** On the primary. A slot's file is replaced atomically, and only ever by one that needs less WAL. */
export async function readSlotFiles({ data_dir }: AgentConfig, slots: FoundSlot[]): Promise<z.infer<typeof slotFiles>> {
  const history = await readHistory(data_dir);
  const onDisk = segmentsAmong(await readdir(join(data_dir, "pg_wal"))).filter((each) => isOnHistory(history, each));
  const read = async ({ name, restart_lsn }: FoundSlot): Promise<z.infer<typeof slotFiles>> => {
    const state = await unlessMissing(readFile(join(data_dir, "pg_replslot", name, "state"), "base64"));
    const segments = onDisk.filter(({ number }) => number >= segmentAt(restart_lsn)).map((each) => each.name);
    return state ? [{ name, state, segments }] : [];
  };
  return (await Promise.all(slots.map(read))).flat();
}

export async function sendSegment({ data_dir }: AgentConfig, url: string, response: ServerResponse): Promise<void> {
  const segment = parseSegment(url.split("?")[1] ?? "");
  if (!segment) throw new HowdahError("invalid", "BadRequest", "That is not the name of a WAL segment.");
  const path = join(data_dir, "pg_wal", segment.name);
  const file = await open(path);
  try {
    await pipeline(file.createReadStream({ highWaterMark: 1024 * 1024 }), response, { end: false });
    // A checkpoint renames a segment before PostgreSQL writes to it again.
    if (await exists(path)) response.end();
    else response.destroy();
  } catch {
    response.destroy();
  }
}

/** For stopped data that follows `primary`: takes the slots that it lacks. */
export async function fetchSlots(config: AgentConfig, primary: string, signal: AbortSignal): Promise<void> {
  if (!keepsSlots(config)) return;
  const offered = await callPeer(config, primary, {
    path: SLOT_FILES_ROUTE,
    body: { id: config.node_id },
    timeoutMs: TIMEOUT_MS,
  });
  const folder = join(config.data_dir, "pg_replslot");
  for (const { name, state, segments } of slotFiles.parse(offered)) {
    if (await exists(join(folder, name))) continue;
    await fetchEarlierSegments(config, primary, segments, signal);
    // PostgreSQL removes a folder with this ending at its start.
    const draft = join(folder, `${name}.tmp`);
    await mkdir(draft, { recursive: true, mode: 0o700 });
    await writeFile(join(draft, "state"), state, { encoding: "base64", mode: 0o600, flush: true });
    await syncFolder(draft);
    await rename(draft, join(folder, name));
    await syncFolder(folder);
  }
}

/** The newest first, so that the node's WAL has no hole at any moment. All later WAL it has, or will stream. */
async function fetchEarlierSegments(
  config: AgentConfig,
  primary: string,
  names: string[],
  signal: AbortSignal,
): Promise<void> {
  const wal = join(config.data_dir, "pg_wal");
  const history = await readHistory(config.data_dir);
  const [oldest] = segmentsAmong(await readdir(wal)).filter((each) => isOnHistory(history, each));
  const missing = segmentsAmong(names).filter(({ number }) => number < (oldest?.number ?? 0));
  const draft = join(wal, "xlogtemp.fetched");
  try {
    for (const { name } of missing.toReversed()) {
      const call = { path: `${SLOT_WAL_ROUTE}?${name}`, silenceMs: TIMEOUT_MS, signal };
      await pipeline(
        await openPeerStream(config, primary, call),
        createWriteStream(draft, { mode: 0o600, flush: true }),
      );
      // Archiving it is the business of the nodes that have had it all along.
      await writeFile(join(wal, "archive_status", `${name}.done`), "");
      await rename(draft, join(wal, name));
    }
  } finally {
    await rm(draft, { force: true });
  }
  await syncFolder(wal);
}
