import { rm } from "node:fs/promises";
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { createLogger, findPostgresInstallations, findServiceUser, type Logger, writeJson } from "@howdah/host";
import type { CommonOptions } from "../command-kit.ts";
import { assertNoUnfinishedRestore } from "../control-backup/unfinished.ts";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { resolveAccess } from "../settings/access.ts";
import { readKeyPair } from "../settings/certificates.ts";
import { loadSettings } from "../settings/load.ts";
import type { Settings } from "../settings/schema.ts";
import { note, print } from "../terminal/output.ts";
import { type ConnectionFile, servedCertificate } from "./connection-file.ts";
import { startControlDatabase } from "./control-database.ts";
import { openHttpServer } from "./http-server.ts";
import { tryLock } from "./lock.ts";
import { farewell, welcome } from "./messages.ts";
import { prepareDataDir } from "./prepare-data-dir.ts";
import { followRenewals } from "./renewal.ts";
import { loadSecrets } from "./secrets.ts";
import { DOWN_SIGNAL, type StopRequest, watchForStop } from "./stop-request.ts";
import { Teardown } from "./teardown.ts";

export interface UpOptions extends CommonOptions {
  port?: number;
  config?: string;
}

export async function up(options: UpOptions): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const settings = await loadSettings(options.config || null, dataDir, process.env);
  const stop = watchForStop();
  const teardown = new Teardown();
  try {
    await serve(dataDir, { ...settings, port: options.port ?? settings.port }, stop, teardown);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  } finally {
    await teardown.run();
    // A start that was cut short may have left connections open, which must not keep the process alive.
    setTimeout(() => process.exit(), 500).unref();
  }
  print(stop.signal.reason === DOWN_SIGNAL ? 'Stopped by "howdah down".' : farewell(dataDir));
}

/** Starts everything, the quick checks first. It ends only by throwing: on a failure, or when asked to stop. */
async function serve(dataDir: DataDir, settings: Settings, stop: StopRequest, teardown: Teardown): Promise<never> {
  const keyPair = settings.tls ? await readKeyPair(settings.tls) : null;
  const user = await findServiceUser();
  await explainingAccess(dataDir, prepareDataDir(dataDir, user));
  await explainingAccess(dataDir, claim(dataDir, teardown));
  await assertNoUnfinishedRestore(dataDir);
  const server = await openHttpServer(settings.host, settings.port, keyPair);
  teardown.add("close the port", server.close);
  const access = await resolveAccess(settings, server.url);
  const installations = await findPostgresInstallations(settings.pg_bin);
  const secrets = await loadSecrets(dataDir);
  const logFile = settings.log_to === "file" ? join(dataDir.logs, "howdah.log") : undefined;
  const log = createLogger("howdah", logFile);
  if (settings.tls && keyPair) {
    const renewal = { files: settings.tls, copy: servedCertificate(dataDir), serve: server.renew, log };
    teardown.add("stop watching the certificate", await followRenewals(keyPair, renewal));
  }

  note(`Starting Howdah on ${dataDir.root}...`);
  const password = secrets.control_database_password;
  const database = settings.database_url
    ? { url: settings.database_url, ended: new Promise<never>(() => {}), stop: null }
    : await startControlDatabase({ dataDir, installations, user, password, signal: stop.signal });
  if (database.stop) teardown.add("stop the control database", database.stop);
  const failure = database.ended.then((error) => Promise.reject(error));
  const unlessInterrupted = <T>(work: Promise<T>): Promise<T> => stop.unlessStopped(Promise.race([failure, work]));

  const { startControlPlane } = await unlessInterrupted(import("./control-plane.ts"));
  const starting = startControlPlane({ dataDir, settings, access, secrets, databaseUrl: database.url, log }, teardown);
  const { app, settled } = await unlessInterrupted(starting);
  server.serve(app);
  // Once more, so that requests end before the things that they use.
  teardown.add("close the port", server.close);
  await unlessInterrupted(settled);

  await announce(dataDir, { url: server.url, broker: secrets.broker, operator: secrets.operator }, log, teardown);
  print(welcome(dataDir, server.url, logFile));
  return stop.unlessStopped(failure);
}

async function claim(dataDir: DataDir, teardown: Teardown): Promise<void> {
  const lock = await tryLock(dataDir.lock, "up");
  if (lock.holder) {
    const { command, pid } = lock.holder;
    const message = `"howdah ${command}" is already running on ${dataDir.root}, as process ${pid}.`;
    const hint = command === "up" ? "Use that one, stop it first, or choose another --data-dir." : "Let it finish.";
    throw new HowdahError("conflict", "AlreadyRunning", message, { hint });
  }
  teardown.add("release the data dir", lock.release);
  await rm(dataDir.connection, { force: true });
}

async function announce(dataDir: DataDir, connection: ConnectionFile, log: Logger, teardown: Teardown): Promise<void> {
  teardown.add("remove connection.json", () => {
    log.info("The control plane is stopping");
    return rm(dataDir.connection, { force: true });
  });
  await writeJson(dataDir.connection, connection);
  log.info({ url: connection.url }, "The control plane has started");
}
