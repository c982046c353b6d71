// The stemcells and releases of this host.
import { createHash } from "node:crypto";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { HowdahError, type Stemcell, stemcell } from "@howdah/contracts";
import {
  findPostgresInstallations,
  listExtensions,
  type PostgresInstallation,
  readIfPresent,
  readJson,
  runProgram,
  Turns,
  writeDurably,
  writeJson,
} from "@howdah/host";
import * as z from "zod";
import { compareVersions } from "../../manifest/versions.ts";

export const HOST_OS = "host";
export const HOWDAH_RELEASE = "howdah";
const HOST_STEMCELL = "howdah-host";
/** Packages can be upgraded under a running Howdah; looking costs a few processes. */
const LOOK_AGAIN_MS = 10_000;

export interface Programs {
  version: string;
  /** The paths of the two bundles. */
  agent: string;
  router: string;
}

export interface Postgres extends PostgresInstallation {
  extensions: string[];
}

const stored = z.object({
  /** What the newest stemcell of the host was made from. */
  host: z.string().default(""),
  stemcells: z.array(stemcell).default([]),
  /** The versions of the release `howdah`, and the folder of each one's programs. */
  howdah: z.array(z.object({ version: z.string(), programs: z.string() })).default([]),
});
export type Stored = z.infer<typeof stored>;

export class Catalog {
  readonly #folder: string;
  readonly #pgBin: string | undefined;
  readonly #turns = new Turns();
  #postgres: { atMs: number; found: Promise<Postgres[]> } | null = null;

  constructor(folder: string, pgBin: string | undefined) {
    this.#folder = folder;
    this.#pgBin = pgBin;
  }

  async read(): Promise<Stored> {
    return (await readJson(join(this.#folder, "catalog.json"), stored)) ?? stored.parse({});
  }

  postgres(): Promise<Postgres[]> {
    if (!this.#postgres || performance.now() - this.#postgres.atMs > LOOK_AGAIN_MS) {
      const found = findPostgresInstallations(this.#pgBin).then((all) =>
        Promise.all(all.map(async (each) => ({ ...each, extensions: await listExtensions(each) }))),
      );
      this.#postgres = { atMs: performance.now(), found };
    }
    return this.#postgres.found;
  }

  /** Adds a higher stemcell when the operating system, libc or Node.js is not what it was. */
  async noticeHost(): Promise<void> {
    const host = await describeHost();
    await this.#change((catalog) => {
      if (catalog.host === host) return catalog;
      const version = above(catalog.stemcells.filter(({ operating_system }) => operating_system === HOST_OS));
      const stemcells = [...catalog.stemcells, { name: HOST_STEMCELL, operating_system: HOST_OS, version }];
      return { ...catalog, host, stemcells };
    });
  }

  /** Keeps a copy of the programs, so that upgrading Howdah changes no node until that node is updated. */
  async adoptPrograms({ version, agent, router }: Programs): Promise<void> {
    const files = { "agent.mjs": await readFile(agent, "utf8"), "router.mjs": await readFile(router, "utf8") };
    const programs = createHash("sha256").update(JSON.stringify(files)).digest("hex").slice(0, 16);
    const folder = join(this.#folder, "programs", programs);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const [name, content] of Object.entries(files)) {
      if ((await readIfPresent(join(folder, name))) !== content) await writeDurably(join(folder, name), content);
    }
    await this.#change((catalog) => {
      // A checkout can be rebuilt without a new version number.
      const builds = catalog.howdah.filter((release) => release.version.split("+")[0] === version);
      if (builds.at(-1)?.programs === programs) return catalog;
      const release = { version: builds.length === 0 ? version : `${version}+dev.${builds.length}`, programs };
      return { ...catalog, howdah: [...catalog.howdah, release] };
    });
  }

  addStemcell(added: Stemcell): Promise<void> {
    if (added.operating_system !== HOST_OS) {
      const message = `Nodes run on this host, so a stemcell for "${added.operating_system}" could never be used.`;
      throw new HowdahError("invalid", "ForeignStemcell", message, { hint: `Set its operating_system to ${HOST_OS}.` });
    }
    return this.#change((catalog) => {
      const isKnown = catalog.stemcells.some(({ name, version }) => name === added.name && version === added.version);
      return isKnown ? catalog : { ...catalog, stemcells: [...catalog.stemcells, added] };
    });
  }

  #change(edit: (catalog: Stored) => Stored): Promise<void> {
    return this.#turns.take("catalog", async () => {
      const before = await this.read();
      const after = edit(before);
      if (after !== before) await writeJson(join(this.#folder, "catalog.json"), after);
    });
  }
}

async function describeHost(): Promise<string> {
  const release = (await readIfPresent("/etc/os-release"))?.match(/^(ID|VERSION_ID)=.*$/gm) ?? [process.platform];
  const libc = await runProgram("getconf", ["GNU_LIBC_VERSION"]).catch(() => "");
  return [...release, libc.trim(), `node ${process.version}`].join(", ");
}

/** The newest version with its last number raised: 1.0 when there is none, 1.1 after that. */
function above(stemcells: Stemcell[]): string {
  const newest = stemcells
    .map(({ version }) => version)
    .sort(compareVersions)
    .at(-1);
  if (newest === undefined) return "1.0";
  const [major = "0", minor = "0"] = newest.match(/\d+/g) ?? [];
  return `${major}.${Number(minor) + 1}`;
}
