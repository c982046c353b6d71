// How the pieces are wired:
//
//   const broker = await openBroker({ databaseUrl, encryptionKey, settings, deployer, logger });
//   const updater = openUpdater(broker);
//   const app = createApp(broker, { credentials, adminRoutes: [updater.routes] });   // the HTTP half
//   const workers = [await startOperationWorker(broker), await updater.startWorker()];   // the worker half
//
// To end: close the server, stop the workers, then `updater.close()` and `broker.close()`.
import type { BrokerSettings } from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import type { Express, Router } from "express";

export interface BrokerOptions {
  databaseUrl: string;
  /** 32 bytes. */
  encryptionKey: Buffer;
  settings: BrokerSettings;
  deployer: Deployer;
  logger: Logger;
}

export interface Broker {
  close(): Promise<void>;
}

export interface Login {
  username: string;
  password: string;
}

export interface AppOptions {
  credentials: { broker: Login; operator: Login };
  /** Mounted under `/admin`, behind the operator's login. */
  adminRoutes: Router[];
}

export interface RunningWorker {
  /** Returns quickly; what was running resumes at the next start. */
  stop(): Promise<void>;
}

/** Connects, migrates the control database and checks the key. */
export declare function openBroker(options: BrokerOptions): Promise<Broker>;
export declare function createApp(broker: Broker, options: AppOptions): Express;
export declare function startOperationWorker(broker: Broker): Promise<RunningWorker>;
