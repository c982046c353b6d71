// The releases `postgresql-<major>`. A package upgrade replaces an installation in place, so nodes run from a copy that
// is made when a version is first deployed. Otherwise any restart would slip the new version in.
import { rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { describeError, HowdahError } from "@howdah/contracts";
import {
  findAllPostgres,
  inspectPostgres,
  type Logger,
  listExtensions,
  mirrorPostgres,
  type PostgresInstallation,
  runProgram,
  syncFolder,
  unpackedPackageOf,
} from "@howdah/host";
import { compareVersions } from "../../manifest/versions.ts";
import type { CatalogFile } from "./catalog-file.ts";
import type { DirectorContext } from "./context.ts";
import { withLock } from "./context.ts";
import { makePassage } from "./machine.ts";
import { checkSettings } from "./postgres-check.ts";

/** Packages can be upgraded under a running Howdah; looking costs a few processes. */
const LOOK_AGAIN_MS = 10_000;

export interface Installed extends PostgresInstallation {
  extensions: string[];
}

export class PostgresReleases {
  readonly #context: DirectorContext;
  readonly #catalog: CatalogFile;
  readonly #options: { pgBin?: string | undefined; log: Logger };
  /** The extensions that each version had when it was last copied. */
  readonly #mirrored = new Map<string, string>();
  #latestLook: { atMs: number; added: string; found: Promise<Installed[]> } | null = null;

  constructor(context: DirectorContext, catalog: CatalogFile, options: { pgBin?: string | undefined; log: Logger }) {
    this.#context = context;
    this.#catalog = catalog;
    this.#options = options;
  }

  /** What the host has now, the highest version first. */
  async installed(): Promise<Installed[]> {
    // Another broker may have added one.
    const { added_postgres } = await this.#catalog.read();
    const added = String(added_postgres);
    if (this.#latestLook?.added !== added || performance.now() - this.#latestLook.atMs > LOOK_AGAIN_MS) {
      this.#latestLook = { atMs: performance.now(), added, found: this.#look(added_postgres) };
    }
    return this.#latestLook.found;
  }

  /** Every version that can run: the kept ones, then those that are only installed. */
  async available(): Promise<PostgresInstallation[]> {
    const [{ kept_postgres }, installed] = await Promise.all([this.#catalog.read(), this.installed()]);
    const kept = kept_postgres.map(({ major, version, bin_dir }) => ({
      major,
      version,
      binDir: join(this.#rootOf(version), bin_dir),
    }));
    return [...kept, ...installed.filter(({ version }) => !kept.some((each) => each.version === version))];
  }

  /** Refuses a folder whose PostgreSQL is incomplete or does not run. */
  async inspect(binDir: string): Promise<PostgresInstallation> {
    try {
      const found = await inspectPostgres(binDir);
      await checkSettings(found.binDir, {});
      return found;
    } catch (error) {
      const cause = error instanceof HowdahError ? error.message : describeError(error);
      throw new HowdahError("invalid", "BadInstallation", cause, {
        hint: "Name the folder that holds postgres and initdb, on the broker's host.",
      });
    }
  }

  async add(binDir: string): Promise<void> {
    await this.#catalog.change((stored) =>
      stored.added_postgres.includes(binDir)
        ? stored
        : { ...stored, added_postgres: [...stored.added_postgres, binDir] },
    );
    this.#latestLook = null;
  }

  /** Makes the copy of a version, or adds to it the extensions that have been installed since. */
  keep(version: string): Promise<void> {
    return withLock(this.#context, "postgres", async () => {
      const kept = (await this.#catalog.read()).kept_postgres.find((each) => each.version === version);
      const installed = (await this.installed()).find((each) => each.version === version);
      if (!installed || (kept && this.#mirrored.get(version) === String(installed.extensions))) return;
      // What has been unpacked never changes, so it needs no copy.
      if (await unpackedPackageOf(this.#context.folder, installed.binDir)) return;
      // The last look may be some seconds old.
      if ((await inspectPostgres(installed.binDir).catch(() => null))?.version !== version) {
        this.#latestLook = null;
        return;
      }
      if (!kept) await this.#copy(installed);
      else if (kept.bin_dir === installed.binDir) await mirrorPostgres(installed, this.#rootOf(version));
      this.#mirrored.set(version, String(installed.extensions));
    });
  }

  async #copy(installed: PostgresInstallation): Promise<void> {
    const { major, version, binDir } = installed;
    const root = this.#rootOf(version);
    const draft = `${root}.part`;
    await makePassage(join(this.#context.folder, "postgres"));
    for (const leftover of [draft, root]) await rm(leftover, { recursive: true, force: true });
    try {
      await mirrorPostgres(installed, draft);
      await checkSettings(join(draft, binDir), {});
      await runProgram(join(draft, binDir, "pg_basebackup"), ["-V"], { user: this.#context.user });
    } catch (error) {
      await rm(draft, { recursive: true, force: true });
      const consequence = "Nodes run it where it is, so a restart takes whatever is installed there then.";
      this.#options.log.warn(
        `No working copy of PostgreSQL ${version} can be made. ${consequence} ${describeError(error)}`,
      );
      return;
    }
    await rename(draft, root);
    await syncFolder(join(this.#context.folder, "postgres"));
    const kept = { major, version, bin_dir: binDir };
    await this.#catalog.change((stored) => ({ ...stored, kept_postgres: [...stored.kept_postgres, kept] }));
  }

  async #look(addedFolders: string[]): Promise<Installed[]> {
    const usual = await findAllPostgres(this.#context.folder, this.#options.pgBin);
    // One that has been removed from the host is simply no longer on offer.
    const added = await Promise.all(addedFolders.map((binDir) => inspectPostgres(binDir).catch(() => null)));
    const all = [...usual, ...added.filter((found) => found !== null)];
    const distinct = all.filter((found) => found === all.find(({ version }) => version === found.version));
    distinct.sort((a, b) => b.major - a.major || compareVersions(b.version, a.version));
    return Promise.all(distinct.map(async (each) => ({ ...each, extensions: await listExtensions(each) })));
  }

  #rootOf(version: string): string {
    return join(this.#context.folder, "postgres", version);
  }
}
