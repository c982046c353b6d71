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
export type Collector = () => Promise<MetricFamily[]>;
