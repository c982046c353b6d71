// The optional schedule of deployment-updater.
import { describeError, type ErrandSettings, HowdahError } from "@howdah/contracts";
import { type CronExpression, CronExpressionParser } from "cron-parser";

export type Cron = Pick<ErrandSettings, "time_zone"> & { schedule: string };

/** A tick that fell into a restart is made up for. A later run would come at an hour that nobody chose. */
const GRACE_MS = 10 * 60_000;
/** The parser handles a change of the clocks only when it sets out from before it. */
const RUN_UP_MS = 3 * 3_600_000;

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
    ticksAfter(cron, new Date()).next();
  } catch (error) {
    const hint = 'Write minute, hour, day, month and weekday, such as "0 3 * * sun".';
    throw badSetting("schedule", describeError(error), hint);
  }
}

/** Whether a tick has come after `last` and by `now`, and is recent enough to act on. */
export function isTickDue(cron: Cron, last: Date, now: Date): boolean {
  const ticks = ticksAfter(cron, new Date(Math.max(last.getTime(), now.getTime() - RUN_UP_MS)));
  for (let tick = ticks.next().getTime(); tick <= now.getTime(); tick = ticks.next().getTime()) {
    if (now.getTime() - tick <= GRACE_MS) return true;
  }
  return false;
}

/** The seed gives `H` the same meaning in every process. */
function ticksAfter({ schedule, time_zone }: Cron, after: Date): CronExpression {
  return CronExpressionParser.parse(schedule, { currentDate: after, tz: time_zone, hashSeed: "howdah" });
}

function badSetting(key: keyof Cron, problem: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadSettings", `maintenance.errands.${key}: ${problem}.`, { hint });
}
