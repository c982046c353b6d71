import {
  type ArchiveLocation,
  BOSH_PORTS,
  boshPrimaryNames,
  DATABASE_GROUP,
  DATABASE_JOB,
  HowdahError,
  type Orders,
  PGBOUNCER_JOB,
} from "@howdah/contracts";
import { PgBackRest } from "@howdah/host";
import * as z from "zod";
import { notSetUp } from "../../backups/keys.ts";
import type { Manifest, ManifestJob } from "../../manifest/schema.ts";
import { sitesFor } from "../../procedures/layout.ts";
import type { NextSoftware } from "../../procedures/machines.ts";
import type { Catalog } from "../catalog.ts";
import type {
  AddressesForApps,
  Deployable,
  DeployRequest,
  Director,
  Intent,
  TaskContext,
  Topology,
} from "../director.ts";
import { type Access, DirectorClient } from "./api/client.ts";
import type { Pace } from "./api/tasks.ts";
import { boshCatalog } from "./catalog.ts";
import { recreateNode, remove, start, startNode, stop, stopNode } from "./commands.ts";
import { ConfigServer, type OwnAccess } from "./config-server.ts";
import { checkForBosh, deploy, deployOrders, type Posting } from "./deploy.ts";
import { sitesOf } from "./groups.ts";
import { deployedManifest } from "./history.ts";
import type { Offer } from "./inventory.ts";
import { readReleases } from "./inventory.ts";
import { nodeName, primaryNames } from "./names.ts";
import { areJobsStopped, assertAnswering, findNodes, staying } from "./nodes.ts";
import { BoshMachines } from "./procedure-access.ts";
import { readRecord, removeRecord } from "./record.ts";
import { routerJobsOnNodes } from "./routers.ts";
import { DeploymentTasks } from "./work.ts";

export interface BoshDirectorOptions {
  access: Access;
  /** What differs from `access`. With false, secrets go into manifests even where there is a config server. */
  configServer: OwnAccess | false;
  offer: Offer;
  pace: Pace;
  /** For pgBackRest on the control plane. */
  backupLockDir: string;
  /** The content of the repository's `ca_file`. */
  backupCa?: string | undefined;
}

const deploymentList = z.array(z.object({ name: z.string() }));
const NAMES_ONLY = {
  exclude_configs: "true",
  exclude_releases: "true",
  exclude_stemcells: "true",
  exclude_lock: "true",
};
const place = z.object({ endpoint: z.string(), bucket: z.string(), path: z.string().optional() });
const backupProperty = z.object({ postgresql: z.object({ backup: z.object({ repository: place }) }) });

/** Runs each node on a VM. It keeps nothing outside the Director, so any number of processes may use one Director. */
export class BoshDirector implements Director {
  readonly catalog: Catalog;
  readonly #options: BoshDirectorOptions;
  readonly #client: DirectorClient;
  readonly #configServers = new WeakMap<object, ConfigServer>();

  constructor(options: BoshDirectorOptions) {
    this.#options = options;
    this.#client = new DirectorClient(options.access);
    this.catalog = boshCatalog(this.#client, options.offer, options.pace);
  }

  async check(deployable: Deployable): Promise<void> {
    checkForBosh(deployable, await this.#client.info(), await this.#routerJobs(deployable.manifest));
    const { record } = await readRecord(this.#client, deployable.manifest.name);
    sitesFor(sitesOf(deployable.manifest), record?.layout.sites);
  }

  async assertNodesAllow({ manifest, restart, recreate, repair }: Deployable & Intent): Promise<void> {
    const nodes = (await findNodes(this.#client, manifest.name)) ?? [];
    // A recreate replaces dead VMs, unless it also removes nodes, which needs their drains.
    if (recreate && staying(nodes, manifest).length === nodes.length) return;
    await assertAnswering(nodes, { jobMayBeDown: Boolean(restart || recreate || repair) });
  }

  async deploy(request: DeployRequest, task: TaskContext): Promise<void> {
    const work = this.#work(request.manifest.name, task);
    await deploy(work, request, await this.#posting(work));
    if (request.withoutData) await this.machines(request.manifest.name, task).holdNewNodes();
  }

  async delete(deployment: string, task: TaskContext): Promise<void> {
    const work = this.#work(deployment, task);
    await remove(work);
    await work.tasks.patiently(() => removeRecord(this.#client, deployment));
    await work.tasks.patiently(async () => (await this.#configServer())?.forget(deployment, task.signal));
  }

  stop(deployment: string, task: TaskContext): Promise<void> {
    return stop(this.#work(deployment, task));
  }

  async start(deployment: string, task: TaskContext, orders?: Orders): Promise<void> {
    const work = this.#work(deployment, task);
    if (orders) await deployOrders(work, orders, await this.#posting(work));
    await start(work);
  }

  stopNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    return stopNode(this.#work(deployment, task), node);
  }

  startNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    return this.machines(deployment, task).whileReleasing(node, () => startNode(this.#work(deployment, task), node));
  }

  recreateNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    return recreateNode(this.#work(deployment, task), node);
  }

  machines(deployment: string, task: TaskContext): BoshMachines {
    const work = this.#work(deployment, task);
    return new BoshMachines(work, () => this.#posting(work));
  }

  nextSoftware(target: Deployable, task: TaskContext): Promise<NextSoftware> {
    return this.machines(target.manifest.name, task).nextSoftware(target);
  }

  /** For nodes whose agents have not taken the settings: it keeps a backup from going to the former place. */
  async useRepository(deployment: string, { repository }: ArchiveLocation): Promise<void> {
    const manifest = await deployedManifest(this.#client, deployment);
    const group = manifest?.instance_groups.find(({ name }) => name === DATABASE_GROUP);
    const { data } = backupProperty.safeParse(group?.jobs.find(({ name }) => name === DATABASE_JOB)?.properties);
    if (!data) throw notSetUp();
    if (JSON.stringify(data.postgresql.backup.repository) === JSON.stringify(place.safeParse(repository).data)) return;
    throw new HowdahError("refused", "RepositoryMoved", "The nodes still archive to the former repository.", {
      hint: 'Restart the instance once, as with "howdah restart".',
    });
  }

  pgBackRest(location: ArchiveLocation): PgBackRest {
    return new PgBackRest(location, { lockDir: this.#options.backupLockDir });
  }

  async deployments(): Promise<string[]> {
    return (await this.#client.get({ path: "/deployments", query: NAMES_ONLY }, deploymentList)).map(
      ({ name }) => name,
    );
  }

  async topology(deployment: string): Promise<Topology | null> {
    const nodes = await findNodes(this.#client, deployment);
    if (!nodes) return null;
    const stopped = await areJobsStopped(this.#client, deployment, nodes);
    const [, everyInstanceHas] = boshPrimaryNames(deployment);
    return {
      address: { host: everyInstanceHas, port: BOSH_PORTS.postgres },
      followsByDns: true,
      nodes,
      stopped,
    };
  }

  async addressesForApps(manifest: Manifest, { nodes }: Topology): Promise<AddressesForApps> {
    const [{ dnsDomain }, jobs] = await Promise.all([this.#client.info(), this.#routerJobs(manifest)]);
    // A node's own name leads past its router only with TLS. That must not decide whether a session is pooled.
    const port = jobs.some(({ name }) => name === PGBOUNCER_JOB) ? BOSH_PORTS.direct : BOSH_PORTS.postgres;
    const nodesAt = (at: number): AddressesForApps["nodes"] =>
      nodes.map(({ index }) => ({ host: nodeName(manifest, dnsDomain, index), port: at }));
    return {
      host: primaryNames(manifest, dnsDomain)[0],
      port: BOSH_PORTS.postgres,
      readPort: jobs.length > 0 ? BOSH_PORTS.read : undefined,
      nodes: nodesAt(port),
      // Without routers, only the primary answers to the instance's name.
      replication: {
        port: jobs.length > 0 ? BOSH_PORTS.replication : BOSH_PORTS.info,
        nodes: nodesAt(BOSH_PORTS.info),
      },
    };
  }

  async #routerJobs(manifest: Manifest): Promise<ManifestJob[]> {
    return routerJobsOnNodes(manifest, await readReleases(this.#client));
  }

  async #posting({ tasks }: DeploymentTasks): Promise<Posting> {
    return { configServer: await tasks.patiently(() => this.#configServer()), backupCa: this.#options.backupCa };
  }

  async #configServer(): Promise<ConfigServer | null> {
    const { access, configServer: own } = this.#options;
    const info = await this.#client.info();
    if (!own || !info.hasConfigServer) return null;
    const server = this.#configServers.get(info) ?? new ConfigServer(info, access, own);
    this.#configServers.set(info, server);
    return server;
  }

  #work(deployment: string, task: TaskContext): DeploymentTasks {
    return new DeploymentTasks(this.#client, deployment, task, this.#options.pace);
  }
}
