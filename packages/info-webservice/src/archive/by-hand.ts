// An operator's upload of one segment from a stopped cluster, so that the archive has it even if no node ever runs again.
import { type AgentConfig, HowdahError } from "@howdah/contracts";
import { erasWithSegment, isOnHistory, parseSegment, readEras, writeEras } from "@howdah/host";
import { readLineage } from "../data/folder.ts";
import { RepositorySettings } from "./repository-settings.ts";
import { Spool } from "./spool.ts";

/**
 * Call it only while no primary serves, since a primary writes the eras too. Gives a sentence on what was done.
 *
 * A deposed primary cannot know that its last segments are a dead branch. So restores come to use a segment only if the
 * operator says that this node `isNewest`.
 */
export async function uploadByHand(
  config: AgentConfig,
  name: string,
  { isNewest }: { isNewest: boolean },
): Promise<string> {
  if (/^[0-9A-F.]+\.(history|partial|backup)$/.test(name)) return `${name} needs no upload.`;
  const spool = new Spool(config, new AbortController().signal, new RepositorySettings().location(config));
  const segment = parseSegment(name);
  const closedAtMs = segment && (await spool.ready()).includes(name) ? await spool.closedAtMs(name) : null;
  if (!segment || closedAtMs === null) {
    throw new HowdahError("invalid", "BadUsage", `${name} is not a segment that waits to be archived.`, {
      hint: `Name one that is marked .ready in ${config.data_dir}/pg_wal/archive_status.`,
    });
  }
  const stanza = await spool.stanza();
  const eras = (await spool.limited((signal) => readEras(spool.backrest, stanza, signal))) ?? [];
  const era = eras.at(-1);
  // Two terms can make a timeline of the same number. The wrong one's segment would block the next primary's for good.
  const lineage = (await readLineage(config.data_dir)) ?? [];
  const descends = lineage.some(({ timeline, term }) => timeline === era?.history.timeline && term === era.term);
  if (!era || !descends || segment.timeline <= era.floor || !isOnHistory(era.history, segment)) {
    throw new HowdahError("refused", "OtherTimeline", `${name} does not continue what the archive holds.`, {
      hint: "Leave it marked .ready. The next primary uploads it, if it is part of that primary's history.",
    });
  }
  await spool.upload(name, { mayBeThere: true });
  if (segment.number <= (era.through ?? -1)) return `${name} is in the archive.`;
  if (!isNewest) return `${name} is in the archive. Restores use it once a primary has run, or after --newest.`;
  if (segment.number - 1 !== era.through) return `${name} is in the archive, but an earlier segment is missing.`;
  const extended = erasWithSegment(eras, segment.number, closedAtMs);
  await spool.limited((signal) => writeEras(spool.backrest, stanza, extended, signal));
  return `${name} is in the archive, and restores use it.`;
}
