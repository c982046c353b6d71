// On a VM the config changes only with a deploy, which restarts the node. So the control plane sends new repository
// settings to the agent, and they stand in for the config's until a deploy brings others.
import { createHash } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type AgentConfig, type ArchiveLocation, type RepositoryUpdate, repository } from "@howdah/contracts";
import { readIfPresent, writeDurably, writeJson } from "@howdah/host";
import * as z from "zod";
import { noRepository } from "./settings.ts";

/** In the locks' folder, which outlives the VM. */
const SETTINGS_FILE = "repository.json";
const CA_FILE = "repository-ca.pem";

/** `replaces` is the digest of the config's settings at the time. */
const sentSettings = z.object({ replaces: z.string(), repository });
type SentSettings = z.infer<typeof sentSettings>;

export class RepositorySettings {
  /** Undefined until the file has been read. */
  #sent: SentSettings | null | undefined;

  location(config: AgentConfig): ArchiveLocation | undefined {
    const { backup } = config.properties.postgresql;
    const file = join(config.locks_dir, SETTINGS_FILE);
    if (this.#sent === undefined) this.#sent = readSent(file);
    if (this.#sent && this.#sent.replaces !== digestOf(config)) {
      // Otherwise they would come back with a later deploy of the settings that they had replaced.
      rmSync(file, { force: true });
      this.#sent = null;
    }
    return backup && this.#sent ? { ...backup, repository: this.#sent.repository } : backup;
  }

  async update(config: AgentConfig, { repository, ca }: RepositoryUpdate): Promise<void> {
    if (!config.properties.postgresql.backup) throw noRepository();
    const ca_file = join(config.locks_dir, CA_FILE);
    if (ca !== undefined && (await readIfPresent(ca_file)) !== ca) await writeDurably(ca_file, ca);
    const sent = { replaces: digestOf(config), repository: ca === undefined ? repository : { ...repository, ca_file } };
    if (isDeepStrictEqual(sent, this.#sent)) return;
    await writeJson(join(config.locks_dir, SETTINGS_FILE), sent);
    this.#sent = sent;
  }
}

/** Without a file that can be read, the config's settings hold until the control plane sends its own again. */
function readSent(file: string): SentSettings | null {
  try {
    return sentSettings.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch {
    return null;
  }
}

function digestOf({ properties }: AgentConfig): string {
  return createHash("sha256")
    .update(JSON.stringify(properties.postgresql.backup?.repository ?? null))
    .digest("hex");
}
