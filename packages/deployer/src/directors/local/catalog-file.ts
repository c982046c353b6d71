// The stemcells, releases and runtime configs of this host.
import { createHash } from "node:crypto";
import { chmod, mkdir, readdir, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { HowdahError, release, SENDER_FILE, type Stemcell, stemcell } from "@howdah/contracts";
import {
  assertReachable,
  canBecomeUser,
  readIfPresent,
  readJson,
  runProgram,
  writeDurably,
  writeJson,
} from "@howdah/host";
import * as z from "zod";
import { compareVersions } from "../../manifest/versions.ts";
import { digestTree } from "../../user-files/tree.ts";
import { parseYaml } from "../../user-files/yaml.ts";
import type { DirectorContext } from "./context.ts";
import { withLock } from "./context.ts";

export const HOST_OS = "host";
export const HOWDAH_RELEASE = "howdah";
const HOST_STEMCELL = "howdah-host";

export interface Programs {
  version: string;
  /** The paths of the bundles. The agent's notification sender lies beside it. */
  agent: string;
  router: string;
}

const stored = z.object({
  /** What the newest stemcell of the host was made from. */
  host: z.string().default(""),
  stemcells: z.array(stemcell).default([]),
  /** The versions of the release `howdah`, and the folder of each one's programs. */
  howdah: z.array(z.object({ version: z.string(), programs: z.string() })).default([]),
  /** The uploaded ones. `digest` names the folder of each. */
  releases: z.array(release.extend({ digest: z.string() })).default([]),
  /** Bin folders that an operator has named. */
  added_postgres: z.array(z.string()).default([]),
  /** The versions of which there is a copy, and where each came from. */
  kept_postgres: z.array(z.object({ major: z.int(), version: z.string(), bin_dir: z.string() })).default([]),
  runtime_configs: z.array(z.object({ name: z.string(), version: z.string(), content: z.string() })).default([]),
});
export type Stored = z.infer<typeof stored>;

export class CatalogFile {
  readonly #context: DirectorContext;

  constructor(context: DirectorContext) {
    this.#context = context;
  }

  async read(): Promise<Stored> {
    return (await readJson(join(this.#context.folder, "catalog.json"), stored)) ?? stored.parse({});
  }

  /** Adds a higher stemcell when the operating system, libc or Node.js is not what it was. */
  async noticeHost(): Promise<void> {
    const host = await describeHost();
    await this.change((catalog) => {
      if (catalog.host === host) return catalog;
      const version = above(catalog.stemcells.filter(({ operating_system }) => operating_system === HOST_OS));
      const stemcells = [...catalog.stemcells, { name: HOST_STEMCELL, operating_system: HOST_OS, version }];
      return { ...catalog, host, stemcells };
    });
  }

  /** The folder of this build's programs. */
  async newestPrograms(): Promise<string> {
    return (await this.read()).howdah.at(-1)?.programs ?? "";
  }

  /** Keeps a copy of the programs, so that upgrading Howdah changes no node until that node is updated. */
  async adoptPrograms({ version, agent, router }: Programs): Promise<void> {
    const files = {
      "agent.mjs": await readFile(agent, "utf8"),
      "router.mjs": await readFile(router, "utf8"),
      [SENDER_FILE]: await readFile(join(dirname(agent), SENDER_FILE), "utf8"),
    };
    const programs = createHash("sha256").update(JSON.stringify(files)).digest("hex").slice(0, 16);
    const folder = join(this.#context.folder, "programs", programs);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const [name, content] of Object.entries(files)) {
      if ((await readIfPresent(join(folder, name))) !== content) await writeDurably(join(folder, name), content);
    }
    if (this.#context.user) await this.#sharePrograms();
    await this.change((catalog) => {
      // A checkout can be rebuilt without a new version number.
      const builds = catalog.howdah.filter((each) => each.version.split("+")[0] === version);
      if (builds.at(-1)?.programs === programs) return catalog;
      const added = { version: builds.length === 0 ? version : `${version}+dev.${builds.length}`, programs };
      return { ...catalog, howdah: [...catalog.howdah, added] };
    });
  }

  /** An agent starts its own program for a task, after it has given up root. They hold no secret. */
  async #sharePrograms(): Promise<void> {
    if (!canBecomeUser())
      await assertReachable(dirname(process.execPath), this.#context.user, "use another build of Node.js");
    const folder = join(this.#context.folder, "programs");
    const kept = (await readdir(folder, { recursive: true })).filter((name) => !name.endsWith(".tmp"));
    for (const name of ["", ...kept]) await chmod(join(folder, name), 0o755);
  }

  addStemcell(added: Stemcell): Promise<void> {
    if (added.operating_system !== HOST_OS) {
      const message = `Nodes run on this host, so a stemcell for "${added.operating_system}" could never be used.`;
      throw new HowdahError("invalid", "ForeignStemcell", message, { hint: `Set its operating_system to ${HOST_OS}.` });
    }
    return this.change((catalog) => {
      const isKnown = catalog.stemcells.some(({ name, version }) => name === added.name && version === added.version);
      return isKnown ? catalog : { ...catalog, stemcells: [...catalog.stemcells, added] };
    });
  }

  /** Null deletes it. Says whether there was one before. */
  async setRuntimeConfig(name: string, content: string | null): Promise<boolean> {
    let existed = false;
    await this.change((catalog) => {
      const others = catalog.runtime_configs.filter((config) => config.name !== name);
      existed = others.length < catalog.runtime_configs.length;
      const added = content === null ? [] : [{ name, version: digestTree(parseYaml(content, name)), content }];
      return { ...catalog, runtime_configs: [...others, ...added].sort((a, b) => (a.name < b.name ? -1 : 1)) };
    });
    return existed;
  }

  change(edit: (catalog: Stored) => Stored): Promise<void> {
    return withLock(this.#context, "catalog", async () => {
      const before = await this.read();
      const after = edit(before);
      if (after !== before) await writeJson(join(this.#context.folder, "catalog.json"), after);
    });
  }
}

async function describeHost(): Promise<string> {
  const system = (await readIfPresent("/etc/os-release"))?.match(/^(ID|VERSION_ID)=.*$/gm) ?? [process.platform];
  const libc = await runProgram("getconf", ["GNU_LIBC_VERSION"]).catch(() => "");
  return [...system, libc.trim(), `node ${process.version}`].join(", ");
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
