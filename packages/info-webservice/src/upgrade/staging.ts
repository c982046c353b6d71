// An upgrade works in a folder beside the data, and never on the data itself:
//   old/data     a copy of the primary, whose files pg_upgrade links
//   new/data     what the new major will serve
//   rehearsal/   the schema alone, in the new major
import { mkdtemp, rm, symlink } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { Scratch } from "../restore/scratch.ts";
import type { Pair } from "./pg-upgrade.ts";

/** In the staging directory, a link to the folder that holds pg_upgrade's sockets. */
export const SOCKETS_LINK = "sockets";

export interface UpgradeStaging {
  folder: string;
  /** The node's config as it will be. */
  next: AgentConfig;
}

/** pg_upgrade needs a socket's whole path, which may hold only about 100 bytes. The link is for whoever cleans up. */
export async function withScratchPair<T>(
  config: AgentConfig,
  order: UpgradeStaging,
  work: (pair: Pair) => Promise<T>,
): Promise<T> {
  const { folder, next } = order;
  const sockets = await mkdtemp("/tmp/howdah-upgrade-");
  try {
    await symlink(sockets, join(folder, SOCKETS_LINK));
    return await work({
      old: Scratch.at(config, join(folder, "old")),
      fresh: Scratch.at(next, join(folder, "new")),
      sockets,
    });
  } finally {
    for (const path of [sockets, join(folder, SOCKETS_LINK)]) await rm(path, { recursive: true, force: true });
  }
}
