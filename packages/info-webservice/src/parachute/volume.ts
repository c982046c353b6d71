import { rm, statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { isNearlyFull, type Volume } from "./judge.ts";

const BALLAST = "ballast";
const BALLAST_BYTES = 512 * 1024;
/** Logs take a little between any two looks. */
const TRICKLE_BYTES = 64 * 1024;

export async function readVolume({ data_dir }: AgentConfig): Promise<Volume> {
  const { bavail, blocks, bsize } = await statfs(data_dir);
  return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
}

/** Watches the volume of a node's data. It keeps a little room aside, since opening the parachute writes a file. */
export class VolumeGauge {
  /** Something has taken room since the look before, and may take the rest at any moment. */
  isFilling = false;
  #freeBytes = 0;
  #hasBallast: boolean | null = null;

  async read(config: AgentConfig): Promise<Volume> {
    const { run_dir } = config;
    const volume = await readVolume(config);
    this.isFilling = this.#freeBytes - volume.freeBytes > TRICKLE_BYTES;
    this.#freeBytes = volume.freeBytes;
    if (!isNearlyFull(volume)) await this.#keepBallast(run_dir, true);
    // Dropped any sooner, it would only go to whatever fills the volume.
    else if (volume.freeBytes < BALLAST_BYTES && !this.isFilling) await this.#keepBallast(run_dir, false);
    return volume;
  }

  async #keepBallast(folder: string, wanted: boolean): Promise<void> {
    if (wanted === this.#hasBallast) return;
    const file = join(folder, BALLAST);
    await (wanted ? writeFile(file, Buffer.alloc(BALLAST_BYTES), { mode: 0o600 }) : rm(file)).catch(() => {});
    this.#hasBallast = wanted;
  }
}
