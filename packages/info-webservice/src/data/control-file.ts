import { join } from "node:path";
import { STANDBY_LIMITS, type StandbyLimits } from "@howdah/contracts";
import { parseLsn, runProgram } from "@howdah/host";

export interface ControlFile {
  /** Such as "in production", or "shut down in recovery". */
  state: string;
  systemId: string;
  checkpointTimeline: number;
  redoLsn: number;
  /** Recovery cannot end short of this, since the data files already hold later changes. */
  consistentLsn: number;
  /** Nor can that of a clone end short of the record that ended the copy. */
  needsBackupEnd: boolean;
  segmentBytes: number;
  walPageBytes: number;
  limits: StandbyLimits;
}

export async function readControlFile(binDir: string, dataDir: string): Promise<ControlFile> {
  const report = await runProgram(join(binDir, "pg_controldata"), [dataDir]);
  const field = (label: string): string => {
    const line = report.split("\n").find((each) => each.startsWith(`${label}:`));
    if (line === undefined) throw new Error(`pg_controldata did not report "${label}".`);
    return line.slice(label.length + 1).trim();
  };
  const limits = Object.entries(STANDBY_LIMITS).map(([name, { controlName }]): [string, number] => [
    name,
    Number(field(`${controlName} setting`)),
  ]);
  return {
    state: field("Database cluster state"),
    systemId: field("Database system identifier"),
    checkpointTimeline: Number(field("Latest checkpoint's TimeLineID")),
    redoLsn: parseLsn(field("Latest checkpoint's REDO location")),
    consistentLsn: parseLsn(field("Minimum recovery ending location")),
    needsBackupEnd: field("End-of-backup record required") === "yes",
    segmentBytes: Number(field("Bytes per WAL segment")),
    walPageBytes: Number(field("WAL block size")),
    limits: Object.fromEntries(limits),
  };
}
