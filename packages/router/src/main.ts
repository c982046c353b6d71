// router --config FILE [--user UID:GID] [--replace PID]. It follows changes to its config by itself.
// SIGUSR2 makes it give up the port and end with its last connection; --replace sends that, once ready to take over.
import { watchFile } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { describeError, errorCode, type RouterConfig, routerConfig } from "@howdah/contracts";
import { becomeUser, createLogger, identify, listen, readJson, signalProcess, trimLog, waitFor } from "@howdah/host";
import { Router } from "./router.ts";

const TAKE_OVER_TIMEOUT_MS = 5000;

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: { config: { type: "string", default: "" }, user: { type: "string" }, replace: { type: "string" } },
  });
  becomeUser(values.user);
  const config = await readConfig(values.config);
  const logFile = join(config.log_dir, "router.log");
  const log = createLogger("router", logFile);
  const report = (error: unknown): void => log.error(describeError(error));
  const router = new Router(config, log);
  process.on("SIGUSR2", () => router.server.close(() => process.exit(0)));
  watchFile(values.config, { interval: 1000 }, () => {
    readConfig(values.config).then((changed) => router.configure(changed), report);
  });
  setInterval(() => trimLog(logFile).catch(report), 60_000);

  const predecessor = values.replace ? identify(Number(values.replace)) : null;
  if (predecessor) signalProcess(predecessor, "SIGUSR2");
  await takePort(router, config, predecessor ? TAKE_OVER_TIMEOUT_MS : 0);
  router.server.on("error", report);
  log.info(`Listening on port ${config.port}.`);
}

async function takePort({ server }: Router, { host, port }: RouterConfig, timeoutMs: number): Promise<void> {
  let refusal: unknown;
  const attempt = (): Promise<boolean> =>
    listen(server, host, port).then(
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
