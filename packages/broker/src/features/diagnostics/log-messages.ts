// How much of a message of PostgreSQL each audience gets.
import { hidePaths } from "../hide-paths.ts";
import type { Audience } from "./ask.ts";

const HIDDEN = "[hidden from read-only access]";

/** From here to the end of a message is an app's SQL, in which `/api/orders` is a value and no path of the host. */
const STATEMENT = /^(?:duration: [\d.]+ ms {2})?(?:statement:|(?:execute|parse|bind) )|\nSTATEMENT: /;

/**
 * How the messages that matter in an incident begin. Any message may quote a statement or a row, so a reader gets only
 * these fixed words and their numbers.
 */
const HARMLESS_START = new RegExp(
  `^(?:${[
    /duration: [\d.]+ ms/,
    /process \d+ (?:still waiting for|acquired|detected deadlock while waiting for) \w+Lock/,
    /deadlock detected/,
    /(?:canceling statement|terminating connection) due to (?:[a-z-]+ (?:timeout|request|command)|conflict with recovery)/,
    /duplicate key value violates unique constraint|could not serialize access|permission denied|syntax error/,
    /sorry, too many clients already|remaining connection slots are reserved|password authentication failed/,
    /out of (?:shared )?memory|division by zero|could not (?:extend|write to) file/,
    /(?:checkpoint|restartpoint) (?:starting|complete)|automatic (?:vacuum|analyze) of table/,
    /database system (?:is ready to accept (?:read-only )?connections|is shut down|was interrupted|was shut down)/,
    /the database system is (?:starting up|shutting down|in recovery mode)|starting PostgreSQL [\d.]+/,
    /received (?:promote request|(?:smart|fast|immediate) shutdown request|SIGHUP, reloading configuration files)/,
    /entering standby mode|started streaming WAL from primary|could not connect to the primary server/,
    /server process \(PID \d+\) was terminated by signal \d+|selected new timeline ID: \d+/,
  ]
    .map(({ source }) => source)
    .join("|")})`,
);

export function messageFor(audience: Audience, message: string): string {
  if (audience === "operator") return message;
  if (audience === "developer") {
    const end = STATEMENT.exec(message)?.index ?? message.length;
    return hidePaths(message.slice(0, end)) + message.slice(end);
  }
  const [start = ""] = HARMLESS_START.exec(message) ?? [];
  return start === message ? message : `${start} ${HIDDEN}`.trimStart();
}
