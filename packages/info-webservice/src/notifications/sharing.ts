// Keeps the nodes' ledgers alike, apart from the election's messages. A cluster at rest shares nothing.
import * as z from "zod";
import type { AgentView } from "../agent-view.ts";
import { askPeer } from "../peers/ask.ts";
import { ledger } from "./ledger.ts";
import type { Companion } from "./speaker.ts";
import type { LedgerStore } from "./store.ts";
import { heardBy, leaderSeenBy } from "./view.ts";

export const SHARE_ROUTE = "/v1/share_notifications";

const TIMEOUT_MS = 2000;

const question = z.object({ entries: ledger });
const answer = question.extend({ seesPrimary: z.boolean() });

export class Sharing {
  /** Those that answered the latest round. While this node sees no primary, a round asks all that it hears. */
  companions: Companion[] = [];
  readonly #agent: Pick<AgentView, "state" | "node">;
  readonly #store: LedgerStore;
  /** How things stood when each peer last answered. */
  readonly #told = new Map<string, string>();

  constructor(agent: Pick<AgentView, "state" | "node">, store: LedgerStore) {
    this.#agent = agent;
    this.#store = store;
  }

  async share(): Promise<void> {
    const { state, node } = this.#agent;
    const leader = leaderSeenBy(state);
    const round = heardBy(state).map(async (id): Promise<Companion[]> => {
      const seen = JSON.stringify([this.#store.revision, leader, state.peers[id]?.inTouchSinceMs]);
      if (leader && this.#told.get(id) === seen) return [];
      const body = { entries: this.#store.entries };
      const reply = await askPeer(node.config, id, { path: SHARE_ROUTE, body, answer, timeoutMs: TIMEOUT_MS });
      if (!reply) return [];
      this.#told.set(id, seen);
      this.#store.add(reply.entries);
      return [{ id, seesPrimary: reply.seesPrimary }];
    });
    this.companions = (await Promise.all(round)).flat();
  }

  answer(body: unknown): object {
    this.#store.add(question.parse(body).entries);
    return { entries: this.#store.entries, seesPrimary: leaderSeenBy(this.#agent.state) !== null };
  }
}
