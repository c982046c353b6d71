// The one place where the packages are wired together.

import type { RequestListener } from "node:http";
import {
  type BrokerOptions,
  createApp,
  type Gate,
  openBroker,
  startBackupWorker,
  startImportWorker,
  startNotificationWorker,
  startOperationWorker,
  startRevocationWorker,
} from "@howdah/broker";
import { type AccessSettings, describeError } from "@howdah/contracts";
import { createDashboard } from "@howdah/dashboard";
import { createDeployer, sealChannels } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import { openUpdater } from "@howdah/updater";
import type { Router } from "express";
import type { DataDir } from "../data-dir.ts";
import { readCertificates } from "../settings/certificates.ts";
import { resolveNotifications } from "../settings/notifications.ts";
import type { Settings } from "../settings/schema.ts";
import { shippedPath } from "../this-package.ts";
import { directorIdentityOf, openDirector } from "./director.ts";
import { resolveRepository } from "./repository.ts";
import type { ServerSecrets } from "./secrets.ts";
import type { Teardown } from "./teardown.ts";

interface ControlPlaneOptions {
  dataDir: DataDir;
  settings: Settings;
  access: AccessSettings;
  secrets: ServerSecrets;
  databaseUrl: string;
  log: Logger;
}

interface ControlPlane {
  createApp(): RequestListener;
  /** `settled` resolves once the existing instances serve again, or have been given their time. */
  startWorking(): Promise<{ settled: Promise<void> }>;
}

export async function openControlPlane(options: ControlPlaneOptions, teardown: Teardown): Promise<ControlPlane> {
  const { dataDir, settings, access, secrets, databaseUrl, log } = options;
  const director = await openDirector({ dataDir, settings, log });
  const { repository, noBackups } = await resolveRepository(settings, dataDir);
  if (noBackups && settings.backups.enabled) log.warn(describeError(noBackups));
  const encryptionKey = Buffer.from(secrets.encryption_key, "hex");
  const notifications = await resolveNotifications(settings.notifications);
  const broker = await openBroker({
    databaseUrl,
    redis: await redisOf(settings),
    identity: await directorIdentityOf(dataDir, settings),
    takeoverMs: settings.takeover_seconds * 1000,
    encryptionKey,
    settings,
    access,
    notifications,
    deployer: createDeployer({
      director,
      templateDirs: [...settings.template_dirs, shippedPath("templates")],
      repository,
      channels: sealChannels(notifications, encryptionKey),
    }),
    noBackups,
    logger: log,
  });
  teardown.add("close the broker", () => broker.close());
  const updater = openUpdater(broker);
  teardown.add("close the updater", () => updater.close());

  const credentials = { broker: secrets.broker, operator: secrets.operator };
  const dashboard = (gate: Gate): Router =>
    createDashboard({ broker, errands: updater.errands, gate, settings, assetsDir: shippedPath("dist", "dashboard") });
  return {
    createApp: () => createApp(broker, { credentials, adminRoutes: [updater.routes], dashboard }),
    async startWorking() {
      const supervision = director.supervise?.();
      if (supervision) teardown.add("stop watching the nodes", () => supervision.stop());
      const operations = await startOperationWorker(broker);
      teardown.add("stop the operation worker", () => operations.stop());
      const backups = await startBackupWorker(broker);
      teardown.add("stop the backup worker", () => backups.stop());
      const errands = await updater.startWorker();
      teardown.add("stop the errand worker", () => errands.stop());
      const notifier = startNotificationWorker(broker);
      teardown.add("stop the notification worker", () => notifier.stop());
      const revocations = startRevocationWorker(broker);
      teardown.add("stop the revocation worker", () => revocations.stop());
      const imports = startImportWorker(broker);
      teardown.add("stop the import worker", () => imports.stop());
      return { settled: supervision?.settled ?? Promise.resolve() };
    },
  };
}

async function redisOf({ redis_url: url, redis_ca_file }: Settings): Promise<BrokerOptions["redis"]> {
  return url ? { url, ca: redis_ca_file && (await readCertificates(redis_ca_file)) } : null;
}
