import { describeError, errorCode } from "@howdah/contracts";
import { awaitsUpload } from "@howdah/deployer";
import type { Broker, BrokerInputs, LogDeps, SourceDeps } from "./broker.ts";
import { maintenanceInfo } from "./features/plans/maintenance-info.ts";
import { takeSnapshot } from "./features/sources/snapshot.ts";
import { checkKey, connect, migrate } from "./store/connect.ts";
import { checkDirectorIdentity, type DirectorIdentity, sessionName } from "./store/director-identity.ts";
import { liveInstances } from "./store/instances.ts";
import { openQueues, type Queues } from "./store/jobs/queue.ts";
import type { RedisAddress } from "./store/jobs/redis.ts";
import { createVault } from "./store/vault.ts";
import { createTokenSigner } from "./token-signer.ts";

export interface BrokerOptions extends BrokerInputs {
  /** Without it, the jobs are in the control database too. */
  redis?: RedisAddress | null;
  /** Where the nodes are, which all brokers and workers of a control database must agree on. */
  identity?: DirectorIdentity;
  /** 32 bytes. */
  encryptionKey: Buffer;
}

/** Connects, migrates the control database, and checks the key and every plan's template. */
export async function openBroker({ encryptionKey, ...options }: BrokerOptions): Promise<Broker> {
  const vault = createVault(encryptionKey);
  const db = connect({ ...options, name: sessionName(options.identity) });
  let queues: Queues | undefined;
  const closing = new AbortController();
  const close = async (): Promise<void> => {
    closing.abort();
    await queues?.close();
    await db.destroy();
  };
  try {
    await migrate(db);
    await checkKey(db, vault);
    if (options.identity) await checkDirectorIdentity(db, options.identity);
    queues = await openQueues(options, encryptionKey);
    const operations = queues.open("operations");
    const backupJobs = queues.open("backups");
    const broker = {
      ...options,
      db,
      vault,
      tokens: createTokenSigner(encryptionKey),
      queues,
      operations,
      backupJobs,
      collectors: [],
      closing: closing.signal,
      close,
    };
    await operations.ready();
    await backupJobs.ready();
    await checkPlans(broker);
    return broker;
  } catch (error) {
    await close();
    throw error;
  }
}

async function checkPlans(broker: SourceDeps & LogDeps): Promise<void> {
  const { db, settings, logger } = broker;
  const snapshot = await takeSnapshot(broker).catch((error: unknown) => {
    // Operations wait for a Director that is away, and polls must be answered meanwhile.
    if (errorCode(error) !== "DirectorUnreachable") throw error;
    logger.warn(describeError(error));
  });
  if (snapshot) {
    for (const plan of settings.plans) {
      await maintenanceInfo(db, snapshot, plan).catch((error: unknown) => {
        // The other plans, and the instances that exist, do not wait for the upload.
        if (!awaitsUpload(error)) throw error;
        logger.warn({ plan: plan.name }, `The plan's creates and updates are refused: ${describeError(error)}`);
      });
    }
  }
  const offered = settings.plans.map(({ id }) => id);
  const stranded = await liveInstances(db).whereNotIn("plan_id", offered).pluck("id");
  if (stranded.length > 0) {
    logger.warn({ instances: stranded }, "These instances get no updates, because their plan has left the settings");
  }
}
