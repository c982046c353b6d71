// router --config FILE [--user UID:GID] [--replace PID]... It follows changes to its nodes and `hold_ms` by itself.
// SIGUSR2 makes it give up the ports and end with its last connection; --replace sends that, once ready to take over.

import { watchFile } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { describeError, errorCode, ROUTER_READY_FILE, type RouterConfig, routerConfig } from "@howdah/contracts";
import {
  becomeUser,
  createLogger,
  feedWatchdog,
  identify,
  isStopped,
  type Logger,
  type ProcessIdentity,
  readJson,
  signalProcess,
  trimLog,
  waitFor,
  writeAtomically,
} from "@howdah/host";
import type { Entrance } from "./entrance.ts";
import { createEntrances } from "./entrances.ts";
import { PrimaryTracker } from "./primary.ts";

const TAKE_OVER_TIMEOUT_MS = 5000;
const LOGS = ["router.log", "haproxy.log", "pgbouncer.log"];

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      config: { type: "string", default: "" },
      user: { type: "string" },
      replace: { type: "string", multiple: true },
    },
  });
  becomeUser(values.user);
  feedWatchdog();
  let config = await readConfig(values.config);
  const log = createLogger("router", join(config.log_dir, "router.log"));
  const report = (error: unknown): void => log.error(describeError(error));
  const tracker = new PrimaryTracker();
  tracker.on("primary", ({ node, term }) => log.info({ term }, `Routing to ${node.id}.`));
  tracker.watch(config.nodes);
  const entrances = await createEntrances(config, tracker, log);
  process.on("SIGUSR2", () => void Promise.all(entrances.map((each) => each.drain())).finally(() => process.exit(0)));
  const configure = (changed: RouterConfig): void => {
    if (isDeepStrictEqual(changed, config)) return;
    config = changed;
    tracker.watch(changed.nodes);
    for (const entrance of entrances) entrance.configure(changed);
  };
  const reload = (): void => void readConfig(values.config).then(configure, report);
  watchFile(values.config, { interval: 1000 }, reload);
  setInterval(() => Promise.all(LOGS.map((name) => trimLog(join(config.log_dir, name)))).catch(report), 60_000);

  const predecessors = (values.replace ?? []).flatMap((pid) => identify(Number(pid)) ?? []);
  for (const each of predecessors) signalProcess(each, isStopped(each) ? "SIGKILL" : "SIGUSR2");
  await Promise.all(entrances.map((entrance) => takeOver(entrance, predecessors, log)));
  // The ports answered before too, so only this tells the Director that the takeover is done.
  await writeAtomically(join(config.log_dir, ROUTER_READY_FILE), `${process.pid}\n`).catch(report);
  log.info(`Listening on port ${config.port}.`);
  // The file may have changed before it was watched.
  reload();
}

/** A predecessor that hangs never gives the ports up. Its sessions hang with it, so nothing is lost by killing it. */
async function takeOver(entrance: Entrance, predecessors: ProcessIdentity[], log: Logger): Promise<void> {
  const latest = predecessors.at(-1);
  if (!latest) return takePorts(entrance, 0);
  try {
    await takePorts(entrance, TAKE_OVER_TIMEOUT_MS);
  } catch (error) {
    if (errorCode(error) !== "PortTaken") throw error;
    log.warn(`Killing the router ${latest.pid}, which has not given up the ports.`);
    signalProcess(latest, "SIGKILL");
    await takePorts(entrance, TAKE_OVER_TIMEOUT_MS);
  }
}

async function takePorts(entrance: Entrance, timeoutMs: number): Promise<void> {
  let refusal: unknown;
  const attempt = (): Promise<boolean> =>
    entrance.open().then(
      () => true,
      (error: unknown) => {
        refusal = error;
        return errorCode(error) === "PortTaken" ? false : Promise.reject(error);
      },
    );
  await waitFor(attempt, { timeoutMs, intervalMs: 1, onTimeout: () => Promise.reject(refusal) });
}

async function readConfig(path: string): Promise<RouterConfig> {
  return (await readJson(path, routerConfig)) ?? Promise.reject(new Error(`There is no ${path}.`));
}

main().catch((error: unknown) => {
  console.error(describeError(error));
  process.exit(1);
});
