// The election knows nothing of slots, so it may choose a node that has yet to copy one. That node hands over to a standby
// that has them all: one more switchover costs less than a consumer that has to begin anew.
import type { AgentView } from "../agent-view.ts";
import { peersOf } from "../config.ts";
import { handoverObjection } from "../election/index.ts";
import { askPeer } from "../peers/ask.ts";
import type { Server } from "../postgres/server.ts";
import { keepsSlots } from "./files.ts";
import { type Entry, type FoundSlot, usableNames } from "./registry.ts";
import { NOT_NOW } from "./rules.ts";
import { COPIES_ROUTE, copyNames } from "./standby.ts";
import { Refusal } from "./wire.ts";

/** For a node that may have the slots to come back and catch up. Consumers wait meanwhile, and apps do not. */
const PATIENCE_MS = 30_000;
const CALL_MS = 2000;

type RescueAgent = Pick<AgentView, "state" | "dispatch" | "record">;

export class Rescue {
  readonly #agent: RescueAgent;
  #began = { term: 0, atMs: 0 };

  constructor(agent: RescueAgent) {
    this.#agent = agent;
  }

  /** Returns if this node has every slot, or no other can be had that has. Otherwise it throws, to be called again. */
  async handOverUnlessWhole(server: Server, term: number, listed: Entry[], found: FoundSlot[]): Promise<void> {
    const kept = listed.flatMap(({ name, lost }) => (lost ? [] : name));
    const missing = kept.filter((name) => !usableNames(found).includes(name));
    if (this.#began.term !== term) this.#began = { term, atMs: performance.now() };
    if (missing.length === 0 || !keepsSlots(server.config) || performance.now() - this.#began.atMs > PATIENCE_MS)
      return;

    const voters = peersOf(server.config).filter(({ voter }) => voter);
    const call = { path: COPIES_ROUTE, body: {}, timeoutMs: CALL_MS, answer: copyNames };
    const answers = await Promise.all(voters.map(({ id }) => askPeer(server.config, id, call)));
    const whole = voters.filter((_, index) => kept.every((name) => answers[index]?.includes(name)));
    if (whole.length === 0 && !answers.includes(null)) return;
    const { state } = this.#agent;
    const successor = whole.find(({ id }) => handoverObjection(state, id, performance.now()) === null);
    if (successor && state.role.kind === "leader" && !state.role.handover) {
      this.#agent.record(`Handing over to ${successor.id}, which has the replication slot ${missing.join(", ")}.`);
      this.#agent.dispatch({ kind: "handover-requested", to: successor.id });
    }
    throw new Refusal(NOT_NOW, `the primary is looking for a copy of the replication slot ${missing.join(", ")}`);
  }
}
