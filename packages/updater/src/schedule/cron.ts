// The optional schedule of deployment-updater.
import { describeError, type ErrandSettings, HowdahError } from "@howdah/contracts";
import { CronExpressionParser } from "cron-parser";

export type Cron = Pick<ErrandSettings, "time_zone"> & { schedule: string };

/** A tick that fell into a restart is made up for. A later run would come at an hour that nobody chose. */
const GRACE_MS = 10 * 60_000;

/** Throws for a schedule that could never tick. */
export function checkCron(cron: Cron): void {
  try {
    Intl.DateTimeFormat("en", { timeZone: cron.time_zone });
  } catch {
    throw badSetting("time_zone", "there is no such time zone", 'Use a name such as "Europe/Berlin".');
  }
  try {
    // The parser would fill missing fields in, and make "0 3" tick every minute.
    if (!/^(@\w+|\S+(\s+\S+){4,5})$/.test(cron.schedule)) throw new Error("it does not have five fields");
    nextTick(cron, new Date());
  } catch (error) {
    const hint = 'Write minute, hour, day, month and weekday, such as "0 3 * * sun".';
    throw badSetting("schedule", describeError(error), hint);
  }
}

/** Whether a tick has come after `last` and by `now`, and is recent enough to act on. */
export function isTickDue(cron: Cron, last: Date, now: Date): boolean {
  return nextTick(cron, new Date(Math.max(last.getTime(), now.getTime() - GRACE_MS))) <= now;
}

/** The seed gives `H` the same meaning in every process. */
export function nextTick({ schedule, time_zone }: Cron, after: Date): Date {
  return CronExpressionParser.parse(schedule, { currentDate: after, tz: time_zone, hashSeed: "howdah" }).next().toDate();
}

function badSetting(key: keyof Cron, problem: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadSettings", `maintenance.errands.${key}: ${problem}.`, { hint });
}
