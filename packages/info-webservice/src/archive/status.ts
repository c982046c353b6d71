import type { AgentConfig, ArchivingStatus } from "@howdah/contracts";
import { type Era, SEGMENT_BYTES } from "@howdah/host";
import { archivesContinuously } from "./settings.ts";

export interface Facts {
  failure: string | null;
  waitingSegments: number;
  /** The newest segment that this primary has given up. */
  droppedThrough: number | null;
  era: Era | null;
}

export function describeArchiving(config: AgentConfig, facts: Facts): ArchivingStatus {
  const { failure, waitingSegments, droppedThrough, era } = facts;
  const { max_pending_mb } = config.properties["postgresql-info-webservice"].archiving;
  const enabled = archivesContinuously(config);
  const pending_bytes = waitingSegments * SEGMENT_BYTES;
  // Once a later segment is in, the era itself knows of the gap.
  const hasDropped = droppedThrough !== null && droppedThrough >= (era?.through ?? 0);
  const failing = enabled && failure !== null;
  const needs_backup = enabled && (hasDropped || (era?.gapBefore ?? null) !== null);
  const sentences = [
    failing && `WAL archiving fails: ${failure.replace(/[.:]?$/, ".")}`,
    failing && `${pending_bytes / 2 ** 20} MB wait on disk; past ${max_pending_mb} MB the oldest is dropped.`,
    failing && 'The operator can try the repository with "howdah doctor".',
    needs_backup && "The WAL archive has a gap, and no time after it can be restored. Take a backup.",
  ];
  return {
    enabled,
    failing,
    needs_backup,
    problem: sentences.filter(Boolean).join(" ") || null,
    pending_bytes,
    archived_until: era && era.through !== null ? new Date(era.untilMs).toISOString() : null,
  };
}
