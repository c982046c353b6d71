import type { AvailableUpdate, Repository, RestorePoint, UpgradeCheck } from "@howdah/contracts";
import { type Archive, archiveOf } from "./backups/archive.ts";
import { backupsOf, type InstanceBackups } from "./backups/backups.ts";
import { type ArchiveKey, archiveKeyOf, locate, withBackup, withPassphrase } from "./backups/keys.ts";
import type { Cluster } from "./cluster/cluster.ts";
import { connectCluster } from "./cluster/connect.ts";
import type { Inventory } from "./directors/catalog.ts";
import type { Deployable, DeployOptions, Director, Intent, TaskContext } from "./directors/director.ts";
import { findDrift, withoutReloads } from "./drift/drift.ts";
import { type FleetChannels, openChannels, withChannelSecrets } from "./notifications/channels.ts";
import { Procedures } from "./procedures/procedures.ts";
import { deployableOf, ensureSecrets, type StateWithSecrets } from "./secrets/ensure.ts";
import type { Renewal } from "./secrets/secrets.ts";
import type { Blueprint, DeploymentState, Secrets } from "./state.ts";
import { desiredStates } from "./templates/desired-state.ts";
import { type Library, readLibrary, type UploadedTemplate } from "./templates/library.ts";
import { digestTree } from "./user-files/tree.ts";

/** Turns what an instance should be into what runs. It stores nothing about instances; the broker does. */
export interface Deployer {
  readonly director: Director;
  readonly procedures: Procedures;
  /** Reads the newest of all that instances are made from, once, to judge any number of them by. */
  snapshot(uploads?: readonly UploadedTemplate[]): Promise<InventorySnapshot>;
  /**
   * Gives a desired state its secrets: those of the running state, new ones where they are missing, and new
   * certificates in place of those that are due, or that have `update_mode: converge` and no longer fit.
   */
  ensureSecrets(
    desired: DeploymentState,
    running: StateWithSecrets | null,
    renewal?: Renewal,
  ): Promise<StateWithSecrets>;
  /** Throws an "invalid" error for a state that could not run, such as a setting that PostgreSQL would refuse. */
  check(state: DeploymentState, secrets: Secrets): Promise<void>;
  /** Throws a "refused" error if nodes that are down would make the deploy of this state fail. */
  assertNodesAllow(state: DeploymentState, secrets: Secrets, intent: Intent): Promise<void>;
  deploy(state: DeploymentState, secrets: Secrets, task: TaskContext, options?: DeployOptions & Fork): Promise<void>;
  /** These two take the state with the higher major: see `Procedures`. */
  checkUpgrade(state: DeploymentState, secrets: Secrets, task: TaskContext): Promise<UpgradeCheck>;
  upgrade(state: DeploymentState, secrets: Secrets, backUp: () => Promise<void>, task: TaskContext): Promise<void>;
  cluster(state: DeploymentState, secrets: Secrets): Cluster;
  /** These two throw a "refused" error without a repository. */
  backups(state: DeploymentState, secrets: Secrets): InstanceBackups;
  archive(key: ArchiveKey): Archive;
}

export interface Fork {
  /** With `create`: the first data comes from another instance's archive, without its logins. */
  restoreFrom?: { source: ArchiveKey; point: RestorePoint };
}

/** Pure functions over one reading of what is newest. */
export interface InventorySnapshot {
  readonly inventory: Inventory;
  readonly library: Library;
  /** The moment by which it judges certificates. */
  readonly at: Date;
  /** Two readings with the same digest give the same desired states. */
  digest(): string;
  /** Throws an "invalid" error, naming file and line, when the template, an ops file or a runtime config is broken. */
  desiredState(blueprint: Blueprint): DeploymentState;
  /** How `deployed`, which was made from the same blueprint, differs from the desired state. */
  drift(blueprint: Blueprint, deployed: DeploymentState): AvailableUpdate[];
  /** The same reading, as if the Director had other things. */
  supposing(changes: Partial<Inventory>): InventorySnapshot;
}

export interface DeployerOptions {
  director: Director;
  /** Folders of templates, each with its ops files in `ops/`. Of files with one name, the first folder's wins. */
  templateDirs: readonly string[];
  /** Without one, nodes archive nothing. */
  repository?: Repository | null;
  /** Without them, nodes notify nobody. */
  channels?: FleetChannels | null;
}

export function createDeployer(options: DeployerOptions): Deployer {
  const { director, templateDirs, repository = null, channels = null } = options;
  const deployable = (state: DeploymentState, secrets: Secrets): Deployable => {
    const configIds = state.bosh?.configIds;
    const filled = deployableOf({ state, secrets });
    const manifest = openChannels(filled.manifest, state, secrets);
    const plain = { ...filled, manifest, configIds, secrets: secretTexts(secrets, repository) };
    const key = archiveKeyOf(state, secrets);
    return repository && key ? { ...plain, manifest: withBackup(plain.manifest, locate(repository, key)) } : plain;
  };
  const procedures = new Procedures(director);
  return {
    director,
    procedures,
    snapshot: async (uploads) =>
      snapshotOf(...(await Promise.all([readLibrary(templateDirs, uploads), director.catalog.inventory()])), channels),
    async ensureSecrets(desired, running, renewal) {
      const { state, secrets: own } = await ensureSecrets(desired, running, renewal);
      const secrets = withChannelSecrets(own, channels, [state, running?.state]);
      return { state, secrets: repository ? withPassphrase(secrets) : secrets };
    },
    check: async (state, secrets) => director.check(deployable(state, secrets)),
    assertNodesAllow: async (state, secrets, intent) =>
      director.assertNodesAllow({ ...deployable(state, secrets), ...intent }),
    async deploy(state, secrets, task, { restoreFrom, ...options } = {}) {
      const request = { ...deployable(state, secrets), ...options };
      const { name } = request.manifest;
      if (restoreFrom) {
        const source = locate(repository, restoreFrom.source);
        await director.deploy({ ...request, withoutData: true }, task);
        await procedures.fork(name, { source, point: restoreFrom.point, roles: [] }, task);
      }
      await procedures.settle(name, task);
      await director.deploy(request, task);
    },
    checkUpgrade: async (state, secrets, task) => procedures.checkUpgrade(deployable(state, secrets), task),
    upgrade: async (state, secrets, backUp, task) => procedures.upgrade(deployable(state, secrets), backUp, task),
    backups: (state, secrets) =>
      backupsOf(director, deployable(state, secrets).manifest, locate(repository, archiveKeyOf(state, secrets))),
    archive: (key) => archiveOf(director.pgBackRest(locate(repository, key))),
    cluster: (state, secrets) => connectCluster(director, deployableOf({ state, secrets }).manifest),
  };
}

/** Certificates are public. */
function secretTexts(secrets: Secrets, repository: Repository | null): string[] {
  const own = Object.values(secrets).flatMap((value) =>
    typeof value === "string" ? value : (value.private_key ?? []),
  );
  return repository?.type === "s3" ? [...own, repository.secret_access_key] : own;
}

function snapshotOf(library: Library, inventory: Inventory, channels: FleetChannels | null): InventorySnapshot {
  const desiredState = desiredStates(library, inventory, channels);
  const now = new Date();
  return {
    inventory,
    library,
    at: now,
    // A release's jobs are a map, which a digest cannot read.
    digest: () =>
      digestTree([
        library.digest(),
        inventory,
        inventory.releases.map(({ jobs }) => [...(jobs ?? [])]),
        channels?.properties ?? null,
      ]),
    desiredState,
    drift(blueprint, deployed) {
      const updates = findDrift(deployed, desiredState(blueprint), now);
      return inventory.restartsForAnyChange ? updates.map(withoutReloads) : updates;
    },
    supposing: (changes) => snapshotOf(library, { ...inventory, ...changes }, channels),
  };
}
