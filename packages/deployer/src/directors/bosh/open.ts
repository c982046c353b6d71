import type { Director } from "../director.ts";
import type { BoshDirectorOptions } from "./bosh-director.ts";

/** Loaded on demand, so that the local Director starts no slower for it. Asks the Director nothing yet. */
export async function openBoshDirector(options: BoshDirectorOptions): Promise<Director> {
  const { BoshDirector } = await import("./bosh-director.ts");
  return new BoshDirector(options);
}
