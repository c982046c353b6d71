// supervisor --folder DIRECTOR_FOLDER. It ends when that folder has no deployment left.

import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { describeError } from "@howdah/contracts";
import { createLogger, findServiceUser, identify, trimLog, writeAtomically } from "@howdah/host";
import { supervisorPaths } from "./paths.ts";
import { Supervisor } from "./supervisor.ts";

const ROUND_MS = 1000;
const TRIM_MS = 60_000;

const { folder } = parseArgs({ options: { folder: { type: "string", default: "" } } }).values;
const paths = supervisorPaths(folder);
const log = createLogger("supervisor", paths.log);
const report = (error: unknown): void => log.error(describeError(error));
await writeAtomically(paths.identity, JSON.stringify(identify(process.pid))).catch(report);
setInterval(() => trimLog(paths.log).catch(report), TRIM_MS);

const supervisor = new Supervisor({ folder, user: await findServiceUser() }, log);
while ((await supervisor.round().catch(report)) !== 0) await sleep(ROUND_MS);
process.exit(0);
