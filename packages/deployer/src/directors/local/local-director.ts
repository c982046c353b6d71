import { dirname, join } from "node:path";
import {
  type ArchiveLocation,
  DATABASE_JOB,
  type Orders,
  postgresRelease,
  type Release,
  ROUTER_GROUP,
  type Stemcell,
  type Verification,
} from "@howdah/contracts";
import { assertReachable, findServiceUser, type Logger, makePrivateFolder, PgBackRest } from "@howdah/host";
import type { Manifest } from "../../manifest/schema.ts";
import { withRelease } from "../../releases/inventory.ts";
import type {
  Approval,
  Deployable,
  DeployRequest,
  Director,
  Flip,
  Flipped,
  Intent,
  Inventory,
  NodeAddress,
  Recovery,
  Restore,
  TaskContext,
  Topology,
} from "../director.ts";
import type { Upgrades } from "../upgrades.ts";
import { allDeployments } from "./allocate.ts";
import { Catalog, HOST_OS, HOWDAH_RELEASE, type Programs } from "./catalog.ts";
import { deploy } from "./deploy.ts";
import { Deployment, type Site } from "./deployment.ts";
import { backupLocksFolder, makePassage } from "./layout.ts";
import { recreateNode, startNode, stopNode } from "./node-commands.ts";
import { leaveOrders } from "./orders.ts";
import { PostgresReleases } from "./postgres-releases.ts";
import { assertNodesAllow } from "./readiness.ts";
import { committedMajor } from "./record.ts";
import { recover, settleRecovery } from "./recover.ts";
import { useRepository, verifyBackup } from "./repository.ts";
import { restore } from "./restore/restore.ts";
import { ROUTER_GROUP_JOBS } from "./router-jobs.ts";
import { deleteDeployment } from "./shutdown.ts";
import { flipSite } from "./sites/flip.ts";
import { sitesFor } from "./sites/placement.ts";
import { start, stop } from "./stop-start.ts";
import { type Supervision, supervise } from "./supervisor-process.ts";
import { postgresVersionOf, readTarget, type Target } from "./target.ts";
import type { Upgrade } from "./upgrade/check.ts";
import { settleUpgrade } from "./upgrade/steps.ts";
import { checkUpgrade, removeOldMajor, settle, upgrade } from "./upgrade/upgrade.ts";
import { storeRelease } from "./uploaded-releases.ts";

export interface LocalDirectorOptions {
  folder: string;
  /** The address on which new deployments listen. */
  host: string;
  /** PostgreSQL's bin folders, as in `PATH`. By default they are searched for. */
  pgBin?: string | undefined;
  programs: Programs;
  log: Logger;
}

/** Runs each node as a process on this host. The processes outlive it, and it adopts them when it starts again. */
export class LocalDirector implements Director {
  readonly upgrades: Upgrades = {
    check: (target, task) => this.#upgrading(target, task, checkUpgrade),
    upgrade: (target, backUp, task) => this.#upgrading(target, task, (request) => upgrade(request, backUp)),
    major: async (name) => committedMajor(await this.#deployment(name).read()),
    removeOldData: async (name, task) => {
      const deployment = this.#deployment(name, task);
      await onDisks(deployment, () => removeOldMajor(deployment, task));
    },
  };
  readonly #options: LocalDirectorOptions;
  readonly #site: Site;
  readonly #catalog: Catalog;
  readonly #postgres: PostgresReleases;

  static async open(options: LocalDirectorOptions): Promise<LocalDirector> {
    const { folder, programs } = options;
    const user = await findServiceUser();
    for (const each of [folder, join(folder, "deployments")]) await makePassage(each);
    await makePrivateFolder(backupLocksFolder(folder), user);
    const director = new LocalDirector(options, { folder, user });
    await Promise.all([
      assertReachable(folder, user),
      director.#postgres.installed(),
      director.#catalog.noticeHost(),
      director.#catalog.adoptPrograms(programs),
    ]);
    return director;
  }

  private constructor(options: LocalDirectorOptions, site: Site) {
    this.#options = options;
    this.#site = site;
    this.#catalog = new Catalog(site);
    this.#postgres = new PostgresReleases(site, this.#catalog, options);
  }

  async inventory(): Promise<Inventory> {
    const [stored, installed, available] = await Promise.all([
      this.#catalog.read(),
      this.#postgres.installed(),
      this.#postgres.available(),
    ]);
    const releases: Release[] = [
      ...stored.howdah.map(({ version }) => ({
        name: HOWDAH_RELEASE,
        version,
        jobs: [DATABASE_JOB, ...ROUTER_GROUP_JOBS],
      })),
      ...available.map(({ major, version }) => ({ name: postgresRelease(major), version, jobs: [] })),
      ...stored.releases,
    ];
    const newest = installed.filter((each) => each === installed.find(({ major }) => major === each.major));
    const { host } = this.#options;
    return {
      defaultOs: HOST_OS,
      hosts: host === "127.0.0.1" || host === "::1" ? [host, "localhost"] : [host],
      stemcells: stored.stemcells,
      releases: releases.reduce(withRelease, []),
      runtimeConfigs: stored.runtime_configs,
      // The router is one more process on the host, not a node.
      groupsWithoutAddons: [ROUTER_GROUP],
      postgres: newest.map(({ major, extensions }) => ({ major, extensions })),
    };
  }

  async uploadStemcell(stemcell: Stemcell): Promise<void> {
    await this.#catalog.addStemcell(stemcell);
  }

  uploadRelease(archive: Buffer, approve: Approval): Promise<Release> {
    return storeRelease(this.#site, this.#catalog, archive, approve);
  }

  async addPostgres(binDir: string, approve: Approval): Promise<Release> {
    const { major, version } = await this.#postgres.inspect(binDir);
    const release = { name: postgresRelease(major), version, jobs: [] };
    await approve(release);
    await this.#postgres.add(binDir);
    return release;
  }

  async updateRuntimeConfig(name: string, content: string): Promise<void> {
    await this.#catalog.setRuntimeConfig(name, content);
  }

  deleteRuntimeConfig(name: string): Promise<boolean> {
    return this.#catalog.setRuntimeConfig(name, null);
  }

  async check(deployable: Deployable): Promise<void> {
    const record = await this.#deployment(deployable.manifest.name).find();
    sitesFor(await this.#target(deployable), record?.sites);
  }

  /** Every node's disk is on this host. */
  assertOffers(): void {}

  async assertNodesAllow(request: Deployable & Intent): Promise<void> {
    const { manifest, restart = false, recreate = false } = request;
    await assertNodesAllow(this.#deployment(manifest.name), { target: await this.#target(request), restart, recreate });
  }

  async deploy(request: DeployRequest, task: TaskContext): Promise<void> {
    const { manifest, seed, create = false, restart = false, recreate = false } = request;
    await this.#postgres.keep(postgresVersionOf(manifest));
    const target = await this.#target(request);
    const { host } = this.#options;
    const deployment = this.#deployment(manifest.name, task);
    if ((await deployment.find())?.upgrade) await onDisks(deployment, () => settleUpgrade(deployment, task));
    if ((await deployment.find())?.recovery) await onDisks(deployment, () => settleRecovery(deployment, task));
    const work = (): Promise<void> => deploy({ deployment, target, host, create, seed, restart, recreate, task });
    await (seed || (await deployment.find())?.restore ? onDisks(deployment, work) : work());
  }

  async delete(name: string, task: TaskContext): Promise<void> {
    task.signal.throwIfAborted();
    task.progress("Stopping the nodes and removing their data");
    const deployment = this.#deployment(name, task);
    await onDisks(deployment, () => deleteDeployment(deployment));
  }

  async stop(deployment: string, task: TaskContext): Promise<void> {
    await stop(await this.#settled(deployment, task), task);
  }

  async start(deployment: string, task: TaskContext): Promise<void> {
    await start(await this.#settled(deployment, task), task);
  }

  async stopNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await stopNode(await this.#settled(deployment, task), node, task);
  }

  async startNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await startNode(await this.#settled(deployment, task), node, task);
  }

  async recreateNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await recreateNode(await this.#settled(deployment, task), node, task);
  }

  async recover(name: string, recovery: Recovery, task: TaskContext): Promise<{ copy: string }> {
    const deployment = await this.#settled(name, task);
    return onDisks(deployment, () => recover(deployment, recovery, task));
  }

  async flipSite(name: string, flip: Flip, task: TaskContext): Promise<Flipped> {
    const deployment = await this.#settled(name, task);
    return onDisks(deployment, () => flipSite(deployment, flip, task));
  }

  async restore(name: string, request: Restore, task: TaskContext): Promise<void> {
    const deployment = this.#deployment(name, task);
    await onDisks(deployment, () => settleUpgrade(deployment, task).then(() => settleRecovery(deployment, task)));
    const { restore: begun, restored_by } = await deployment.read();
    // A swap that has begun needs no repository, and must be finished or undone whatever has become of that.
    const hasBegun = begun?.by === task.contextId || restored_by === task.contextId;
    if (!hasBegun) await useRepository(deployment, request.source, task);
    await onDisks(deployment, () => restore(deployment, request, task));
  }

  async verifyBackup(deployment: string, label: string, task: TaskContext): Promise<Verification> {
    return verifyBackup(this.#deployment(deployment, task), label, task);
  }

  async useRepository(deployment: string, location: ArchiveLocation, task: TaskContext): Promise<void> {
    await useRepository(this.#deployment(deployment, task), location, task);
  }

  async leaveOrders(deployment: string, nodes: string[], orders: Orders): Promise<void> {
    await leaveOrders(this.#deployment(deployment), nodes, orders);
  }

  pgBackRest(location: ArchiveLocation): PgBackRest {
    return new PgBackRest(location, { lockDir: backupLocksFolder(this.#site.folder), user: this.#site.user });
  }

  async deployments(): Promise<string[]> {
    return (await allDeployments(this.#site)).map(({ name }) => name);
  }

  async topology(name: string): Promise<Topology | null> {
    const deployment = this.#deployment(name);
    const record = await deployment.find();
    return record && deployment.topology(record);
  }

  async nameForApps(_manifest: Manifest, { host }: NodeAddress): Promise<string> {
    return host;
  }

  supervise(): Supervision {
    const { programs, log } = this.#options;
    return supervise(this.#site, join(dirname(programs.agent), "supervisor.mjs"), log);
  }

  async #target(deployable: Deployable): Promise<Target> {
    return readTarget(deployable, await this.#catalog.read(), await this.#postgres.available());
  }

  async #upgrading<T>(target: Deployable, task: TaskContext, work: (request: Upgrade) => Promise<T>): Promise<T> {
    await this.#postgres.keep(postgresVersionOf(target.manifest));
    const deployment = this.#deployment(target.manifest.name, task);
    const { node: spec } = await this.#target(target);
    return onDisks(deployment, () => work({ deployment, spec, task }));
  }

  async #settled(name: string, task: TaskContext): Promise<Deployment> {
    const deployment = this.#deployment(name, task);
    await onDisks(deployment, () => settle(deployment, task));
    return deployment;
  }

  #deployment(name: string, task?: TaskContext): Deployment {
    return new Deployment(task ? { ...this.#site, signal: task.signal } : this.#site, name);
  }
}

/** Work that moves or removes data is one long turn, so that a worker which froze in it can never carry on. */
function onDisks<T>(deployment: Deployment, work: () => Promise<T>): Promise<T> {
  return deployment.takeTurn("disks", work);
}
