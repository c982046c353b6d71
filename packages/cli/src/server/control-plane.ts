// The one place where the packages are wired together.
import type { RequestListener } from "node:http";
import { createApp, type Gate, openBroker, startBackupWorker, startOperationWorker } from "@howdah/broker";
import { type AccessSettings, describeError } from "@howdah/contracts";
import { createDashboard } from "@howdah/dashboard";
import { createDeployer, LocalDirector } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import { openUpdater } from "@howdah/updater";
import type { Router } from "express";
import type { DataDir } from "../data-dir.ts";
import { resolveRepository } from "../settings/backups.ts";
import type { Settings } from "../settings/schema.ts";
import { shippedPath, version } from "../this-package.ts";
import type { ServerSecrets } from "./secrets.ts";
import type { Teardown } from "./teardown.ts";

export interface ControlPlaneOptions {
  dataDir: DataDir;
  settings: Settings;
  access: AccessSettings;
  secrets: ServerSecrets;
  databaseUrl: string;
  log: Logger;
}

export interface ControlPlane {
  app: RequestListener;
  /** Resolves once the existing instances serve again, or have been given their time. */
  settled: Promise<void>;
}

export async function startControlPlane(options: ControlPlaneOptions, teardown: Teardown): Promise<ControlPlane> {
  const { dataDir, settings, access, secrets, databaseUrl, log } = options;
  const director = await LocalDirector.open({
    folder: dataDir.director,
    host: settings.node_host,
    pgBin: settings.pg_bin,
    programs: { version, agent: shippedPath("dist", "agent.mjs"), router: shippedPath("dist", "router.mjs") },
    log,
  });
  const { repository, noBackups } = await resolveRepository(settings, dataDir);
  if (noBackups && settings.backups.enabled) log.warn(describeError(noBackups));
  const broker = await openBroker({
    databaseUrl,
    encryptionKey: Buffer.from(secrets.encryption_key, "hex"),
    settings,
    access,
    deployer: createDeployer({
      director,
      templateDirs: [...settings.template_dirs, shippedPath("templates")],
      repository,
    }),
    noBackups,
    logger: log,
  });
  teardown.add("close the broker", () => broker.close());
  const updater = openUpdater(broker);
  teardown.add("close the updater", () => updater.close());

  const supervision = director.supervise();
  teardown.add("stop watching the nodes", () => supervision.stop());
  const operations = await startOperationWorker(broker);
  teardown.add("stop the operation worker", () => operations.stop());
  const backups = await startBackupWorker(broker);
  teardown.add("stop the backup worker", () => backups.stop());
  const errands = await updater.startWorker();
  teardown.add("stop the errand worker", () => errands.stop());

  const credentials = { broker: secrets.broker, operator: secrets.operator };
  const dashboard = (gate: Gate): Router =>
    createDashboard({ broker, updater, gate, settings, assetsDir: shippedPath("dist", "dashboard") });
  return {
    app: createApp(broker, { credentials, adminRoutes: [updater.routes], dashboard }),
    settled: supervision.settled,
  };
}
