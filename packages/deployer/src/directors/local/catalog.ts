import { DATABASE_JOB, postgresRelease, type Release, ROUTER_GROUP, type Stemcell } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { withRelease } from "../../releases/inventory.ts";
import type { Approval, Catalog, Inventory } from "../catalog.ts";
import type { Deployable } from "../director.ts";
import { CatalogFile, HOST_OS, HOWDAH_RELEASE, type Programs } from "./catalog-file.ts";
import type { DirectorContext } from "./context.ts";
import { namesForCertificates, readRegistry } from "./hosts/registry.ts";
import { patchAdapter } from "./hosts/stemcells.ts";
import { PostgresReleases } from "./postgres-releases.ts";
import type { NodeSpec } from "./record.ts";
import { ROUTER_GROUP_JOBS } from "./router-jobs.ts";
import { type DeploySpec, postgresVersionOf, readTarget } from "./target.ts";
import { storeRelease } from "./uploaded-releases.ts";

export interface LocalCatalogOptions {
  /** The address on which new deployments listen. */
  host: string;
  /** PostgreSQL's bin folders, as in `PATH`. By default they are searched for. */
  pgBin?: string | undefined;
  programs: Programs;
  log: Logger;
}

/** This host as a stemcell, this build and the installed PostgreSQL as releases, and whatever has been uploaded. */
export class LocalCatalog implements Catalog {
  readonly #context: DirectorContext;
  readonly #options: LocalCatalogOptions;
  readonly #file: CatalogFile;
  readonly #postgres: PostgresReleases;

  constructor(context: DirectorContext, options: LocalCatalogOptions) {
    this.#context = context;
    this.#options = options;
    this.#file = new CatalogFile(context);
    this.#postgres = new PostgresReleases(context, this.#file, options);
  }

  /** Takes in what has changed on the host since the last start. */
  async refresh(): Promise<void> {
    await Promise.all([
      this.#postgres.installed(),
      this.#file.noticeHost(),
      this.#file.adoptPrograms(this.#options.programs),
    ]);
  }

  async inventory(): Promise<Inventory> {
    const [stored, installed, available, registry] = await Promise.all([
      this.#file.read(),
      this.#postgres.installed(),
      this.#postgres.available(),
      readRegistry(this.#context),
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
    const own = host === "127.0.0.1" || host === "::1" ? [host, "localhost"] : [host];
    return {
      defaultOs: HOST_OS,
      hosts: [...new Set([...own, ...namesForCertificates(registry)])],
      stemcells: stored.stemcells,
      releases: releases.reduce(withRelease, []),
      runtimeConfigs: stored.runtime_configs,
      // The router is one more process on the host, not a node.
      groupsWithoutAddons: [ROUTER_GROUP],
      postgres: newest.map(({ major, extensions }) => ({ major, extensions })),
      ...patchAdapter(registry),
    };
  }

  async uploadStemcell(stemcell: Stemcell): Promise<void> {
    await this.#file.addStemcell(stemcell);
  }

  uploadRelease(archive: Buffer, approve: Approval): Promise<Release> {
    return storeRelease(this.#context, this.#file, archive, approve);
  }

  async addPostgres(binDir: string, approve: Approval): Promise<Release> {
    const { major, version } = await this.#postgres.inspect(binDir);
    const release = { name: postgresRelease(major), version, jobs: [] };
    await approve(release);
    await this.#postgres.add(binDir);
    return release;
  }

  async updateRuntimeConfig(name: string, content: string): Promise<void> {
    await this.#file.setRuntimeConfig(name, content);
  }

  deleteRuntimeConfig(name: string): Promise<boolean> {
    return this.#file.setRuntimeConfig(name, null);
  }

  /** The version that a new instance gets by default, kept so that it can be copied to a host. */
  async defaultPostgres(): Promise<NodeSpec["postgres"] | null> {
    const [newest] = await this.#postgres.installed();
    if (!newest) return null;
    await this.#postgres.keep(newest.version);
    const kept = (await this.#postgres.available()).find(({ version }) => version === newest.version);
    return { version: newest.version, bin_dir: (kept ?? newest).binDir };
  }

  /** What a manifest means on this host. */
  async targetOf(deployable: Deployable): Promise<DeploySpec> {
    return readTarget(deployable, await this.#file.read(), await this.#postgres.available());
  }

  /** The same, with a copy of its PostgreSQL that no package update can change under the nodes. */
  async keptTargetOf(deployable: Deployable): Promise<DeploySpec> {
    await this.#postgres.keep(postgresVersionOf(deployable.manifest));
    return this.targetOf(deployable);
  }
}
