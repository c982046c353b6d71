import { join } from "node:path";
import { readIfPresent } from "@howdah/host";

/** A router of the first release writes no ready file. Its log is the only sign that it has taken the ports. */
export async function hasLoggedTakeOver(logFolder: string, pid: number): Promise<boolean> {
  const log = (await readIfPresent(join(logFolder, "router.log"))) ?? "";
  return new RegExp(`"pid":${pid},.*"Listening`).test(log);
}
