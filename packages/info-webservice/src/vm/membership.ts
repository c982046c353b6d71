// BOSH changes a node's config only by restarting it. So what the local Director would say through a reload, the nodes
// work out among themselves: whether this is the first deploy, and who is about to be deleted.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { AgentConfig, Departure } from "@howdah/contracts";
import { readJson, SerialQueue, writeJson } from "@howdah/host";
import * as z from "zod";
import { electionSettings, peersOf } from "../config.ts";
import { type NodeState, reportOf, type Settings } from "../election/index.ts";

const DEPARTING = "departing.json";

export class Membership {
  readonly #file: string;
  readonly #queue = new SerialQueue();
  #departing: string[];

  static async open({ locks_dir, members }: AgentConfig): Promise<Membership> {
    const file = join(locks_dir, DEPARTING);
    // Forgetting is safe: a node that is still draining announces itself again.
    const stored = (await readJson(file, z.array(z.string())).catch(() => null)) ?? [];
    const departing = stored.filter((id) => members.some((member) => member.id === id));
    // A later node may get the same id, and it takes back its departure itself if this write fails.
    if (departing.length < stored.length) await writeJson(file, departing).catch(() => {});
    return new Membership(file, departing);
  }

  private constructor(file: string, departing: string[]) {
    this.#file = file;
    this.#departing = departing;
  }

  announce({ id, leaving }: Departure): Promise<void> {
    return this.#queue.run(DEPARTING, async () => {
      const departing = [...this.#departing.filter((other) => other !== id), ...(leaving ? [id] : [])];
      await writeJson(this.#file, departing);
      this.#departing = departing;
    });
  }

  /** The settings that the election should have now; null when it has them. */
  review(config: AgentConfig, state: NodeState, nowMs: number): Settings | null {
    if (config.founder_id === undefined) return null;
    const configured = electionSettings(config);
    const settings = {
      ...configured,
      members: configured.members.map((member) => ({
        ...member,
        voter: member.voter && !this.#departing.includes(member.id),
      })),
      bootstrapNode: !config.on_trial && isFounding(config, state, nowMs) ? config.founder_id : null,
    };
    return isDeepStrictEqual(settings, state.settings) ? null : settings;
  }
}

/**
 * An empty node cannot tell a first deploy from a lost disk. It takes part in an election only while every other node
 * says that it is empty, or has data that was never promoted: then its vote can pass over no commit that still exists.
 */
function isFounding(config: AgentConfig, state: NodeState, nowMs: number): boolean {
  return peersOf(config).every(({ id }) => {
    const report = reportOf(state, id, nowMs);
    return report !== null && (report.dataTerm ?? 0) === 0;
  });
}
