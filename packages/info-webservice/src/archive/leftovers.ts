// WAL that a stopped node still has marked .ready goes to the archive, before a recovery or an upgrade removes it.
import { rename } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig, WalBranch } from "@howdah/contracts";
import { isOnHistory, readEras, type Segment, segmentAt } from "@howdah/host";
import { readControlFile } from "../data/control-file.ts";
import { readLineage } from "../data/folder.ts";
import { readHistory } from "../data/timelines.ts";
import { PrimaryArchiving } from "./primary.ts";
import { archivesContinuously } from "./settings.ts";
import { Spool, segmentsAmong } from "./spool.ts";

export async function describeWal({ node_id, bin_dir, data_dir }: AgentConfig): Promise<WalBranch> {
  const { redoLsn } = await readControlFile(bin_dir, data_dir);
  return { node: node_id, history: await readHistory(data_dir), lineage: (await readLineage(data_dir)) ?? [], redoLsn };
}

/** Only what the chosen node builds on: anything else is about to become a dead branch. */
export async function uploadLeftovers(config: AgentConfig, chosen: WalBranch): Promise<number> {
  const lineage = await readLineage(config.data_dir);
  if (!lineage || !archivesContinuously(config)) return 0;
  const spool = new Spool(config, new AbortController().signal);
  const termOf = (of: WalBranch["lineage"], line: number): number | undefined =>
    of.find(({ timeline }) => timeline === line)?.term;
  const belongs = (segment: Segment): boolean =>
    isOnHistory(chosen.history, segment) &&
    termOf(lineage, segment.timeline) === termOf(chosen.lineage, segment.timeline) &&
    (config.node_id === chosen.node || segment.number < segmentAt(chosen.redoLsn));
  const segments = segmentsAmong(await spool.ready()).filter(belongs);
  if (segments.length === 0) return 0;

  const stanza = await spool.stanza();
  const eras = await spool.limited((signal) => readEras(spool.backrest, stanza, signal));
  if (!eras) await spool.createStanza();
  // A timeline that never had a majority can share its number with one that the archive knows.
  const newest = eras?.at(-1);
  const isTaken = ({ timeline }: Segment): boolean =>
    timeline === newest?.history.timeline && termOf(lineage, timeline) !== newest.term;
  const uploaded = segments.filter((segment) => !isTaken(segment));
  for (const { name } of uploaded) {
    await spool.upload(name, { mayBeThere: true });
    // The chosen node keeps its marks, so that as the primary it notes the times that these segments cover.
    const mark = join(config.data_dir, "pg_wal", "archive_status", name);
    if (config.node_id !== chosen.node) await rename(`${mark}.ready`, `${mark}.done`);
  }
  return uploaded.length;
}

/** For the last primary of a major. The new major has all of its WAL, so none of that is a dead branch. */
export async function endArchive(config: AgentConfig): Promise<void> {
  const lineage = await readLineage(config.data_dir);
  const term = lineage?.at(-1)?.term;
  if (!lineage || term === undefined || !archivesContinuously(config)) return;
  const spool = new Spool(config, new AbortController().signal);
  const stanza = await spool.stanza();
  // It may have expired meanwhile.
  if (!(await spool.limited((signal) => readEras(spool.backrest, stanza, signal)))) return;
  const history = await readHistory(config.data_dir);
  const archiving = new PrimaryArchiving(spool, { history, lineage, term, sinceMs: Date.now() });
  const everything = async (): Promise<number> => Number.POSITIVE_INFINITY;
  while (await archiving.upload(everything, await spool.waiting(), true));
}
