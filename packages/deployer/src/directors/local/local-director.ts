import { join } from "node:path";
import type { Stemcell } from "@howdah/contracts";
import { assertReachable, findServiceUser, type Logger } from "@howdah/host";
import type { Manifest } from "../../manifest/schema.ts";
import type { DeployRequest, Director, Inventory, Recovery, TaskContext, Topology } from "../director.ts";
import { allDeployments } from "./allocate.ts";
import { Catalog, HOST_OS, HOWDAH_RELEASE, type Programs } from "./catalog.ts";
import { deploy } from "./deploy.ts";
import { Deployment, makePassage, type Site } from "./deployment.ts";
import { recreateNode, startNode, stopNode } from "./node-commands.ts";
import { recover } from "./recover.ts";
import { deleteDeployment } from "./shutdown.ts";
import { type Supervision, supervise } from "./supervisor.ts";
import { readTarget } from "./target.ts";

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
  readonly #options: LocalDirectorOptions;
  readonly #site: Site;
  readonly #catalog: Catalog;

  static async open(options: LocalDirectorOptions): Promise<LocalDirector> {
    const { folder, pgBin, programs } = options;
    const user = await findServiceUser();
    for (const each of [folder, join(folder, "deployments")]) await makePassage(each);
    const catalog = new Catalog(folder, pgBin);
    await Promise.all([
      assertReachable(folder, user),
      catalog.postgres(),
      catalog.noticeHost(),
      catalog.adoptPrograms(programs),
    ]);
    return new LocalDirector(options, { folder, user }, catalog);
  }

  private constructor(options: LocalDirectorOptions, site: Site, catalog: Catalog) {
    this.#options = options;
    this.#site = site;
    this.#catalog = catalog;
  }

  async inventory(): Promise<Inventory> {
    const [{ stemcells, howdah }, postgres] = await Promise.all([this.#catalog.read(), this.#catalog.postgres()]);
    const { host } = this.#options;
    return {
      defaultOs: HOST_OS,
      hosts: host === "127.0.0.1" || host === "::1" ? [host, "localhost"] : [host],
      stemcells,
      releases: [
        { name: HOWDAH_RELEASE, versions: howdah.map(({ version }) => version) },
        ...postgres.map(({ major, version }) => ({ name: `postgresql-${major}`, versions: [version] })),
      ],
      postgres: postgres.map(({ major, extensions }) => ({ major, extensions })),
    };
  }

  async uploadStemcell(stemcell: Stemcell): Promise<void> {
    await this.#catalog.addStemcell(stemcell);
  }

  async check(manifest: Manifest): Promise<void> {
    await readTarget(manifest, this.#catalog);
  }

  async deploy({ manifest, create = false, recreate = false }: DeployRequest, task: TaskContext): Promise<void> {
    const target = await readTarget(manifest, this.#catalog);
    const { host } = this.#options;
    await deploy({ deployment: this.#deployment(manifest.name), target, host, create, recreate, task });
  }

  async delete(deployment: string, task: TaskContext): Promise<void> {
    task.signal.throwIfAborted();
    task.progress("Stopping the nodes and removing their data");
    await deleteDeployment(this.#deployment(deployment));
  }

  async stopNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await stopNode(this.#deployment(deployment), node, task);
  }

  async startNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await startNode(this.#deployment(deployment), node, task);
  }

  async recreateNode(deployment: string, node: string, task: TaskContext): Promise<void> {
    await recreateNode(this.#deployment(deployment), node, task);
  }

  async recover(deployment: string, recovery: Recovery, task: TaskContext): Promise<{ copy: string }> {
    return recover(this.#deployment(deployment), recovery, task);
  }

  async deployments(): Promise<string[]> {
    return (await allDeployments(this.#site)).map(({ name }) => name);
  }

  async topology(name: string): Promise<Topology | null> {
    const deployment = this.#deployment(name);
    const record = await deployment.find();
    return record && deployment.topology(record);
  }

  supervise(): Supervision {
    return supervise(this.#site, this.#options.log);
  }

  #deployment(name: string): Deployment {
    return new Deployment(this.#site, name);
  }
}
