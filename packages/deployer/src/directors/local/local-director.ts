import { dirname, join } from "node:path";
import type { ArchiveLocation, BackupOrder, Orders } from "@howdah/contracts";
import { assertReachable, findServiceUser, makePrivateFolder, type PgBackRest } from "@howdah/host";
import type { Manifest } from "../../manifest/schema.ts";
import { idsOf, sitesFor } from "../../procedures/layout.ts";
import type { Machines, NextSoftware } from "../../procedures/machines.ts";
import type {
  AddressesForApps,
  Deployable,
  DeployRequest,
  Director,
  Hosts,
  Intent,
  Supervision,
  TaskContext,
  Topology,
} from "../director.ts";
import { allDeployments } from "./allocate.ts";
import { LocalCatalog, type LocalCatalogOptions } from "./catalog.ts";
import type { DirectorContext } from "./context.ts";
import { deploy } from "./deploy.ts";
import { Deployment } from "./deployment.ts";
import { fetchBackup } from "./hosts/fetch-backup.ts";
import { openHosts } from "./hosts/hosts.ts";
import { addressesOf, readRegistry, type SharedAddress, setSharedAddress } from "./hosts/registry.ts";
import { pgBackRestHere } from "./hosts/sandbox.ts";
import { describeHostsOf } from "./hosts/warnings.ts";
import { watchHosts } from "./hosts/watch.ts";
import { makePassage } from "./machine.ts";
import { recreateNode, startNode, stopNode } from "./node-commands.ts";
import { leaveOrders } from "./orders.ts";
import { backupLocksFolder } from "./paths.ts";
import { LocalMachines } from "./procedure-access.ts";
import { assertNodesAllow } from "./readiness.ts";
import { useRepository } from "./repository.ts";
import { deleteDeployment } from "./shutdown.ts";
import { start, stop } from "./stop-start.ts";
import { supervise } from "./supervisor-process.ts";

export interface LocalDirectorOptions extends LocalCatalogOptions {
  folder: string;
  /** The one address of the instances on hosts, if they have one. */
  sharedAddress?: SharedAddress;
}

/**
 * Runs each node as a process on this machine, or as a systemd unit on a host. They outlive it, and it adopts them when
 * it starts again.
 */
export class LocalDirector implements Director {
  readonly catalog: LocalCatalog;
  readonly hosts: Hosts;
  readonly #options: LocalDirectorOptions;
  readonly #context: DirectorContext;

  static async open(options: LocalDirectorOptions): Promise<LocalDirector> {
    const { folder, sharedAddress = {} } = options;
    const user = await findServiceUser();
    for (const each of [folder, join(folder, "deployments")]) await makePassage(each);
    await makePrivateFolder(backupLocksFolder(folder), user);
    const director = new LocalDirector(options, { folder, user });
    await setSharedAddress(director.#context, sharedAddress);
    await Promise.all([assertReachable(folder, user), director.catalog.refresh()]);
    return director;
  }

  private constructor(options: LocalDirectorOptions, context: DirectorContext) {
    this.#options = options;
    this.#context = context;
    this.catalog = new LocalCatalog(context, options);
    this.hosts = openHosts(context, this.catalog, (name, task) => this.#deployment(name, task));
  }

  async check(deployable: Deployable): Promise<void> {
    const record = await this.#deployment(deployable.manifest.name).find();
    const { node } = await this.catalog.targetOf(deployable);
    sitesFor(node.properties["postgresql-info-webservice"].sites, record?.sites);
  }

  async assertNodesAllow(request: Deployable & Intent): Promise<void> {
    const { manifest, restart = false, recreate = false } = request;
    const target = await this.catalog.targetOf(request);
    await assertNodesAllow(this.#deployment(manifest.name), { target, restart, recreate });
  }

  async deploy(request: DeployRequest, task: TaskContext): Promise<void> {
    const { manifest, withoutData = false, create = false, restart = false, recreate = false } = request;
    const target = await this.catalog.keptTargetOf(request);
    const deployment = this.#deployment(manifest.name, task);
    await deploy({ deployment, target, host: this.#options.host, create, withoutData, restart, recreate, task });
  }

  async delete(name: string, task: TaskContext): Promise<void> {
    task.signal.throwIfAborted();
    task.progress("Stopping the nodes and removing their data");
    const deployment = this.#deployment(name, task);
    await deployment.withLock("disks", () => deleteDeployment(deployment, task));
  }

  async stop(deployment: string, task: TaskContext): Promise<void> {
    await stop(this.#deployment(deployment, task), task);
  }

  async start(name: string, task: TaskContext, orders?: Orders): Promise<void> {
    const deployment = this.#deployment(name, task);
    if (orders) await leaveOrders(deployment, idsOf((await deployment.read()).nodes), orders);
    await start(deployment, task);
  }

  async stopNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await stopNode(this.#deployment(deployment, task), node, task);
  }

  async startNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await startNode(this.#deployment(deployment, task), node, task);
  }

  async recreateNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await recreateNode(this.#deployment(deployment, task), node, task);
  }

  machines(deployment: string, task: TaskContext): Machines {
    return new LocalMachines(this.#deployment(deployment, task), task);
  }

  async nextSoftware(target: Deployable, task: TaskContext): Promise<NextSoftware> {
    const { node } = await this.catalog.keptTargetOf(target);
    return new LocalMachines(this.#deployment(target.manifest.name, task), task).nextSoftware(node);
  }

  async useRepository(deployment: string, location: ArchiveLocation, task: TaskContext): Promise<void> {
    await useRepository(this.#deployment(deployment, task), location, task);
  }

  async fetchBackup(deployment: string, order: BackupOrder, task: TaskContext): Promise<void> {
    await fetchBackup(this.#deployment(deployment, task), order, task.signal);
  }

  async leaveOrders(deployment: string, nodes: string[], orders: Orders): Promise<string[]> {
    return leaveOrders(this.#deployment(deployment), nodes, orders);
  }

  pgBackRest(location: ArchiveLocation): PgBackRest {
    return pgBackRestHere(this.#context, location);
  }

  async deployments(): Promise<string[]> {
    return (await allDeployments(this.#context)).map(({ name }) => name);
  }

  async topology(name: string): Promise<Topology | null> {
    const deployment = this.#deployment(name);
    const record = await deployment.find();
    if (!record) return null;
    const { router, stopped = false } = record;
    const [nodes, registry] = await Promise.all([
      deployment.addresses(record),
      router.runs_on && readRegistry(this.#context),
    ]);
    const [host = record.host, ...otherHosts] = registry ? addressesOf(registry) : [];
    const warnings = registry ? describeHostsOf(this.#context, registry, record) : [];
    return {
      address: { host, port: router.port },
      otherHosts,
      readPort: router.read_port,
      replicationPort: router.replication_port,
      nodes,
      warnings,
      stopped,
      reloadsConfig: true,
    };
  }

  async addressesForApps(_manifest: Manifest, topology: Topology): Promise<AddressesForApps> {
    const { address, otherHosts, readPort, replicationPort, nodes } = topology;
    const gateways = nodes.map(({ host, infoPort }) => ({ host, port: infoPort }));
    return {
      ...address,
      otherHosts,
      readPort,
      nodes: nodes.map(({ host, port }) => ({ host, port })),
      ...(replicationPort && { replication: { port: replicationPort, nodes: gateways } }),
    };
  }

  supervise(): Supervision {
    const { programs, log } = this.#options;
    const here = supervise(this.#context, join(dirname(programs.agent), "supervisor.mjs"), log);
    const stopWatching = watchHosts(this.#context, log);
    return { settled: here.settled, stop: async () => void (await Promise.all([here.stop(), stopWatching()])) };
  }

  #deployment(name: string, task?: TaskContext): Deployment {
    return new Deployment({ ...this.#context, ...(task && { signal: task.signal, token: task.token }) }, name);
  }
}
