import { rm, statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { isNearlyFull, type Volume } from "./judge.ts";

const BALLAST = "ballast";
const BALLAST_BYTES = 256 * 1024;

/** Watches the volume of a node's data. It keeps a little room aside, since opening the parachute writes a file. */
export class VolumeGauge {
  #hasBallast: boolean | null = null;

  async read({ data_dir, run_dir }: AgentConfig): Promise<Volume> {
    const { bavail, blocks, bsize } = await statfs(data_dir);
    const volume = { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
    const wanted = !isNearlyFull(volume);
    if (wanted !== this.#hasBallast) {
      const file = join(run_dir, BALLAST);
      const changing = wanted ? writeFile(file, Buffer.alloc(BALLAST_BYTES), { mode: 0o600 }) : rm(file);
      await changing.catch(() => {});
      this.#hasBallast = wanted;
    }
    return volume;
  }
}
