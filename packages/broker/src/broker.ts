// What the broker is made of, and the parts of it that its functions take. `open.ts` puts it together.
import type {
  AccessSettings,
  BrokerSettings,
  HowdahError,
  MetricFamily,
  NotificationSettings,
} from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import type { Knex } from "knex";
import type { Queues, WakeQueue } from "./store/jobs/queue.ts";
import type { Vault } from "./store/vault.ts";
import type { TokenSigner } from "./token-signer.ts";

/** What the broker is given, and hands on unchanged. */
export interface BrokerInputs {
  databaseUrl: string;
  /** How long a silent process keeps its work and its transactions. */
  takeoverMs?: number;
  settings: BrokerSettings;
  access: AccessSettings;
  notifications: NotificationSettings;
  deployer: Deployer;
  /** Why the deployer has no repository for backups, or null when it has one. */
  noBackups: HowdahError | null;
  logger: Logger;
}

/** The whole, which only the set-up of the API and of the workers takes. */
export interface Broker extends BrokerInputs {
  db: Knex;
  vault: Vault;
  tokens: TokenSigner;
  queues: Queues;
  /** Takes the deployment whose operation is waiting. */
  operations: WakeQueue;
  /** Takes the deployment that has a backup, a verification or an expiry waiting. */
  backupJobs: WakeQueue;
  /** Other packages add theirs, to have them in the broker's metrics. */
  collectors: Collector[];
  /** Aborted by `close`, for work that goes on after its request. */
  closing: AbortSignal;
  close(): Promise<void>;
}

/** Works out some of the broker's metrics, for one scrape. */
type Collector = () => Promise<MetricFamily[]>;

/** To write to the log. */
export type LogDeps = Pick<Broker, "logger">;

/** To reach an instance's nodes with its secrets. */
export type ClusterDeps = Pick<Broker, "deployer" | "vault">;

/** To reach an instance's nodes and its rows. */
export type InstanceDeps = ClusterDeps & Pick<Broker, "db">;

/** To reach its part of the backup repository too, where there is one. */
export type ArchiveDeps = InstanceDeps & Pick<Broker, "noBackups">;

/** To take, read and restore backups, whose troubles go to the log. */
export type BackupDeps = ArchiveDeps & LogDeps;

/** To read the plans and what instances are made from, and so to work out drift. */
export type SourceDeps = Pick<Broker, "db" | "deployer" | "settings">;

/** To try out a change of those sources, and keep it. */
export type UploadDeps = SourceDeps & Pick<Broker, "logger" | "vault">;

/** To store an operation, and wake a worker for it. */
export type RequestDeps = Pick<Broker, "db" | "operations">;

/** To store a backup or a verification, and wake a worker for it. */
export type BackupRequestDeps = Pick<Broker, "backupJobs" | "db" | "noBackups">;

/** To work out what a create or an update is to deploy, and ask for it. */
export type UpdateDeps = ArchiveDeps & SourceDeps & RequestDeps;

/** To hold an advisory lock, which takes a session of its own. */
export type LockDeps = Pick<Broker, "databaseUrl" | "takeoverMs">;

/** To carry out an operation, which may wait for the instance's backup jobs. */
export type OperationDeps = BackupDeps & LockDeps & Pick<Broker, "backupJobs">;

/** To take an operation off its queue, judge its block, and carry it out. */
export type WorkerDeps = OperationDeps & Pick<Broker, "operations" | "settings">;

/** To check the health of many instances, also after the request has ended. */
export type HealthDeps = ArchiveDeps & Pick<Broker, "closing" | "logger">;

/** To bring the fleet's drift and health up to date, and query them. */
export type FleetDeps = HealthDeps & SourceDeps & Pick<Broker, "databaseUrl">;

/** To queue a notification. */
export type OutboxDeps = Pick<Broker, "db" | "notifications">;

/** To keep a browser's logins. */
export type LoginDeps = Pick<Broker, "access" | "db" | "vault">;
