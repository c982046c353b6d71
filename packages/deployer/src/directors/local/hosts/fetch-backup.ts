// pgBackRest takes a backup only on the repository host. So for a backup folder, the control plane fetches it from a
// `pgbackrest server` that the primary's agent runs meanwhile.
import { setTimeout as sleep } from "node:timers/promises";
import {
  type ArchiveLocation,
  BACKUP_LEASE_MS,
  type BackRestServer,
  type BackupOrder,
  type BackupSource,
  backupSource,
} from "@howdah/contracts";
import { asEnvironment, backupArguments, clientSettings, listBackups } from "@howdah/host";
import { callAgent } from "../../../cluster/agents.ts";
import { withAnyPrimary } from "../../../cluster/long-work.ts";
import { nodeOf } from "../../../procedures/layout.ts";
import type { Deployment } from "../deployment.ts";
import { nodePaths } from "../paths.ts";
import type { NodeRecord } from "../record.ts";
import { issueIdentity } from "./repository.ts";
import { servedLocation, storeIdentity } from "./repository-host.ts";
import { pgBackRestHere } from "./sandbox.ts";

/** The first answer waits for a checkpoint, if the primary has only just been promoted. */
const FIRST_ANSWER_MS = 120_000;
const RENEWAL_MS = BACKUP_LEASE_MS / 5;

export async function fetchBackup(deployment: Deployment, order: BackupOrder, signal: AbortSignal): Promise<void> {
  const location = servedLocation(await deployment.read());
  if (!location) return;
  const backrest = pgBackRestHere(deployment.context, location);
  await deployment.withLock("backup", async () => {
    const agents = await deployment.agents();
    await withAnyPrimary(agents, signal, async (primary) => {
      const record = await deployment.read();
      const [node, port] = [nodeOf(record, primary.id), record.repository_host?.backup_port];
      if (!node.host || !port || (await listBackups(backrest, signal)).some(({ id }) => id === order.id)) return;
      const server = { address: node.host.ip, port, identity: await issueIdentity(node.host.ip) };
      const call = {
        path: "/v1/backup_lease",
        body: { server, gently: order.gently ?? false },
        answer: backupSource,
        signal,
      };
      await whileLeased(
        (timeoutMs) => callAgent(primary, agents.password, { ...call, timeoutMs }),
        signal,
        (source, leased) => runBackup(deployment, location, { ...source, node, server, order }, leased),
      );
    });
  });
}

/** The signal for `work` aborts when the lease cannot be renewed. */
async function whileLeased(
  lease: (timeoutMs: number) => Promise<BackupSource>,
  signal: AbortSignal,
  work: (source: BackupSource, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const source = await lease(FIRST_ANSWER_MS);
  const over = new AbortController();
  const renew = async (): Promise<never> => {
    for (;;) await sleep(RENEWAL_MS, null, { signal: over.signal }).then(() => lease(BACKUP_LEASE_MS - RENEWAL_MS));
  };
  renew().catch((error: unknown) => over.abort(error));
  try {
    await work(source, AbortSignal.any([signal, over.signal]));
  } catch (error) {
    // pgBackRest may have failed because the primary was deposed. The agent then says so, and the next one is asked.
    if (!signal.aborted && !over.signal.aborted) await lease(BACKUP_LEASE_MS);
    throw error;
  } finally {
    over.abort();
  }
}

async function runBackup(
  deployment: Deployment,
  location: ArchiveLocation,
  { system_id, node, server, order }: BackupSource & { node: NodeRecord; server: BackRestServer; order: BackupOrder },
  signal: AbortSignal,
): Promise<void> {
  const identityFile = await storeIdentity(deployment, "backup", server.identity);
  const backrest = pgBackRestHere(deployment.context, location, [identityFile]);
  const { data, run } = nodePaths(deployment.folder, node);
  const args = [
    "backup",
    `--stanza=${backrest.stanza(system_id)}`,
    `--pg1-path=${data}`,
    `--pg1-socket-path=${run}`,
    `--pg1-port=${node.port}`,
    ...backupArguments(order),
  ];
  await backrest.run(args, {
    env: asEnvironment(clientSettings("pg1", server, identityFile)),
    gently: order.gently ?? false,
    signal,
  });
}
