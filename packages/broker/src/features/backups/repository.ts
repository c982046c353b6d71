// The way from an instance's row to its part of the repository.

import { describeError, HowdahError } from "@howdah/contracts";
import { type Archive, type ArchiveKey, archiveKeyOf, type InstanceBackups } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import * as z from "zod";
import type { ArchiveDeps, Broker, ClusterDeps, InstanceDeps } from "../../broker.ts";
import type { ParameterChanges } from "../../parameters/schema.ts";
import { archives, changeArchive } from "../../store/backups.ts";
import {
  assertReady,
  deployedState,
  type Instance,
  instances,
  lockInstance,
  openSecrets,
  sealSecrets,
} from "../../store/instances.ts";
import { latestOperation, targetOf } from "../../store/operations.ts";
import { hidePaths } from "../hide-paths.ts";

const storedKey = z.object({ deployment: z.string(), passphrase: z.string() });

export function assertBackupsOn({ noBackups }: Pick<Broker, "noBackups">): void {
  if (noBackups) throw noBackups;
}

/** The default quietly does without a repository, but whoever asks for archiving must not believe that they have it. */
export function assertCanArchive(broker: Pick<Broker, "noBackups">, { continuous_archiving }: ParameterChanges): void {
  if (continuous_archiving === "enabled") assertBackupsOn(broker);
}

export function nodeSideOf(broker: ClusterDeps, instance: Instance): InstanceBackups {
  return broker.deployer.backups(deployedState(instance), openSecrets(broker, instance));
}

/** Null for an instance that never had a repository, or whose backups are gone. */
export async function keyOf(broker: Pick<Broker, "db" | "vault">, instance: Instance): Promise<ArchiveKey | null> {
  const { db, vault } = broker;
  const { deployment } = instance;
  if (instance.state === "deleted") {
    const sealed = (await archives(db).where({ deployment }).first())?.sealed_key;
    return sealed ? storedKey.parse(JSON.parse(vault.open(keyPlace(deployment), sealed))) : null;
  }
  // The nodes of a create that failed may have archived something.
  const state =
    instance.deployed ?? targetOf(await latestOperation(db, deployment, { type: "create" }))?.instance.deployed;
  return state ? archiveKeyOf(state, openSecrets(broker, instance)) : null;
}

export async function archiveOf(broker: ArchiveDeps, instance: Instance): Promise<Archive | null> {
  const key = broker.noBackups ? null : await keyOf(broker, instance);
  return key && broker.deployer.archive(key);
}

/** Before a delete, which takes the instance's secrets. Also while backups are off: they may come on again. */
export async function keepKey(broker: Pick<Broker, "db" | "vault">, instance: Instance): Promise<void> {
  const { db, vault } = broker;
  const { deployment } = instance;
  const key = await keyOf(broker, instance).catch((error: unknown) => {
    // Secrets that cannot be read must not keep an instance from being deleted.
    if (error instanceof HowdahError) return null;
    throw error;
  });
  if (!key) return void (await archives(db).where({ deployment }).delete());
  const sealed_key = vault.seal(keyPlace(deployment), JSON.stringify(key));
  await changeArchive(db, deployment, { sealed_key, tidy_at: db.fn.now() });
}

/** An instance that was made without a repository gets its passphrase here, and its nodes with their next restart. */
export async function withPassphrase(broker: InstanceDeps, seen: Instance): Promise<Instance> {
  if (await keyOf(broker, seen)) return seen;
  return broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    // An operation could store other secrets over these.
    assertReady(instance);
    const running = { state: deployedState(instance), secrets: openSecrets(broker, instance) };
    const equipped = await broker.deployer.ensureSecrets(running.state, running);
    // A certificate that has come due is left to an update.
    const secrets = sealSecrets(broker, instance.deployment, { ...equipped.secrets, ...running.secrets });
    await instances(trx).where({ deployment: instance.deployment }).update({ secrets });
    return { ...instance, secrets };
  });
}

/** For a request that reads the repository: the log has the whole cause, and the caller has it without paths. */
export async function reading<T>(logger: Logger, { id }: Instance, read: Promise<T>): Promise<T> {
  try {
    return await read;
  } catch (cause) {
    logger.warn({ instance: id }, `Cannot read the repository: ${describeError(cause)}`);
    const message = `The backups cannot be read: ${hidePaths(describeError(cause))}`;
    throw new HowdahError("unavailable", "RepositoryUnreadable", message, { cause });
  }
}

function keyPlace(deployment: string): string {
  return `archive of deployment ${deployment}`;
}
