// `up`, `serve` and `worker`: one start and one end, of which each role takes its parts.
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { authority, createLogger, findPostgresInstallations, findServiceUser, preferUnpackedTools } from "@howdah/host";
import type { ConfigOptions } from "../command-kit.ts";
import { assertNoUnfinishedRestore } from "../control-backup/unfinished.ts";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { resolveAccess } from "../settings/access.ts";
import { readKeyPair } from "../settings/certificates.ts";
import { loadSettings } from "../settings/load.ts";
import type { Settings } from "../settings/schema.ts";
import { note, print } from "../terminal/output.ts";
import type { Role } from "./claim.ts";
import { claimDataDir } from "./claim.ts";
import { startControlDatabase } from "./control-database.ts";
import { openHttpServer } from "./http-server.ts";
import { farewell, welcome } from "./messages.ts";
import { prepareDataDir } from "./prepare-data-dir.ts";
import { followRenewals } from "./renewal.ts";
import { loadSecrets } from "./secrets.ts";
import { DOWN_SIGNAL, type StopRequest, Teardown, watchForStop } from "./teardown.ts";

export interface RunOptions extends ConfigOptions {
  port?: number;
}

interface Start {
  role: Role;
  dataDir: DataDir;
  settings: Settings;
  stop: StopRequest;
  teardown: Teardown;
}

export async function run(role: Role, options: RunOptions): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const settings = await loadSettings(options.config || null, dataDir, process.env);
  if (role !== "up" && !settings.database_url) throw noSharedDatabase(role);
  const stop = watchForStop();
  const teardown = new Teardown();
  try {
    await start({ role, dataDir, settings: { ...settings, port: options.port ?? settings.port }, stop, teardown });
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  } finally {
    await teardown.run();
    // A start that was cut short may have left connections open, which must not keep the process alive.
    setTimeout(() => process.exit(), 500).unref();
  }
  print(stop.signal.reason === DOWN_SIGNAL ? 'Stopped by "howdah down".' : farewell(role, dataDir));
}

/** Starts everything, the quick checks first. It ends only by throwing: on a failure, or when asked to stop. */
async function start({ role, dataDir, settings, stop, teardown }: Start): Promise<never> {
  const listens = role !== "worker";
  const keyPair = listens && settings.tls ? await readKeyPair(settings.tls) : null;
  const user = await findServiceUser();
  await explainingAccess(dataDir, prepareDataDir(dataDir, user));
  await preferUnpackedTools(dataDir.director);
  const claim = await explainingAccess(dataDir, claimDataDir(dataDir, role, teardown));
  await assertNoUnfinishedRestore(dataDir);
  const server = listens ? await openHttpServer(settings.host, settings.port, keyPair) : null;
  if (server) teardown.add("close the port", server.close);
  const access = await resolveAccess(settings, server?.url ?? `http://${authority(settings.host, settings.port)}`);
  const installations = settings.database_url ? [] : await findPostgresInstallations(settings.pg_bin);
  const secrets = await loadSecrets(dataDir, settings);
  const logFile = settings.log_to === "file" ? join(dataDir.logs, "howdah.log") : undefined;
  const log = createLogger("howdah", logFile);
  if (server && settings.tls && keyPair) {
    const renewal = { files: settings.tls, copy: claim.certificate, serve: server.renew, log };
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

  const { openControlPlane } = await unlessInterrupted(import("./control-plane.ts"));
  const options = { dataDir, settings, access, secrets, databaseUrl: database.url, log };
  const plane = await unlessInterrupted(openControlPlane(options, teardown));
  const working = role === "serve" ? null : await unlessInterrupted(plane.startWorking());
  if (server) {
    server.serve(plane.createApp());
    // Once more, so that requests end before the things that they use.
    teardown.add("close the port", server.close);
  }
  if (role === "up" && working) await unlessInterrupted(working.settled);

  teardown.add("remove connection.json", () => {
    log.info({ role }, "The control plane is stopping");
    return claim.withdraw();
  });
  if (server) await claim.announce({ url: server.url, broker: secrets.broker, operator: secrets.operator });
  log.info({ role, url: server?.url }, "The control plane has started");
  print(welcome(role, dataDir, server?.url, logFile));
  return stop.unlessStopped(failure);
}

function noSharedDatabase(role: Role): HowdahError {
  return new HowdahError("invalid", "BadSettings", `"howdah ${role}" needs a control database that all can reach.`, {
    hint: 'Name a PostgreSQL in DATABASE_URL or the setting database_url, or run "howdah up", which starts its own.',
  });
}
