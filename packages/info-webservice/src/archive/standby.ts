// A standby keeps each segment until the archive has it, so that it can fill the hole should it become the primary.
import type { AgentConfig } from "@howdah/contracts";
import { isOnHistory, parseSegment } from "@howdah/host";
import * as z from "zod";
import { readHistory } from "../data/timelines.ts";
import { askPeer } from "../peers/ask.ts";
import { type Spool, segmentsAmong } from "./spool.ts";

export const PROGRESS_ROUTE = "/v1/archive_progress";

const ASK_TIMEOUT_MS = 5000;

/** The archive ends with the segment `through`. Those from `since` on, the primary of `term` has uploaded itself. */
const progress = z.object({ term: z.int(), since: z.int().nullable(), through: z.int().nullable() });
export type Progress = z.infer<typeof progress>;

/** Only for a standby that has replayed the marker of `primary.term`: its history is then the primary's. */
export async function followArchive(
  config: AgentConfig,
  spool: Spool,
  primary: { id: string; term: number },
  waiting: string[],
): Promise<void> {
  const told = await askProgress(config, primary.id);
  if (told?.term !== primary.term) return;
  const history = await readHistory(config.data_dir);
  const isOurs = (name: string): boolean => {
    const segment = parseSegment(name);
    return segment !== null && isOnHistory(history, segment);
  };
  await spool.release(waiting.filter((name) => !isOurs(name)));
  for (const { name, number } of segmentsAmong(waiting.filter(isOurs))) {
    if (told.through === null || number > told.through) return;
    // The primary may never have had it, as when it was cloned during an outage of the repository.
    const isDoubtful = told.since === null || number < told.since;
    if (isDoubtful && (await spool.closedAtMs(name)) !== null) await spool.upload(name, { mayBeThere: true });
    await spool.release([name]);
  }
}

/** Null when the primary does not say. That is for the election to worry about. */
function askProgress(config: AgentConfig, id: string): Promise<Progress | null> {
  return askPeer(config, id, { path: PROGRESS_ROUTE, answer: progress, timeoutMs: ASK_TIMEOUT_MS });
}
