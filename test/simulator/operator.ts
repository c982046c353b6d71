// An operator, who sets a policy and gives orders, and the checks that the nodes obey. They go by what the operator
// has said and the nodes have done, and use none of the agent's own judgement.
import { mergeOrders, type Orders } from "../../packages/contracts/src/index.ts";
import { type NodeState, type Policy, type Task, termOf } from "../../packages/info-webservice/src/election/index.ts";
import { Violation } from "./checker.ts";
import type { Cluster } from "./cluster.ts";
import type { Machine } from "./machine.ts";
import { CALM, type Random } from "./world.ts";

export const DEFAULT_POLICY: Policy = { autoFailover: true, minimumStandbys: 0, priorities: {}, fences: false };

export function randomPolicy(random: Random): Policy {
  const ranked = random.chance(0.6) ? ["n0", "n1", "n2", "n3", "n4"] : [];
  return {
    autoFailover: random.chance(0.85),
    minimumStandbys: random.pick([0, 0, 0, 2]),
    priorities: Object.fromEntries(ranked.map((id) => [id, random.pick([0, 0, 1, 1, 2])])),
    fences: random.chance(0.5),
  };
}

/** Why a candidate does not simply replace a lost primary. */
type Excuse = "incumbent" | "handover" | "permit" | null;

export class Operator {
  fenceWorks = true;
  readonly #cluster: Cluster;
  readonly #policy: Policy;
  #orders: Orders = {};
  #revision = 0;
  #isHelping = false;
  /** No failover may happen in a term above this: the highest there was when a majority had stored the pause. */
  #heldAboveTerm = Number.POSITIVE_INFINITY;
  /** Who has been allowed to be a candidate by `failOver`, since it last served. */
  readonly #permitted = new Set<string>();
  /** Who was promoted in each term, and who has ever stepped down of its own accord. */
  readonly #primaries = new Map<number, string>();
  readonly #handedOver = new Set<string>();
  /** Each as `node/term`. */
  readonly #fenced = new Set<string>();
  readonly #excuses = new Map<string, Excuse>();

  constructor(cluster: Cluster, policy: Policy) {
    this.#cluster = cluster;
    this.#policy = policy;
  }

  policyForAgents(): Policy {
    const { sabotage } = this.#cluster;
    if (sabotage === "no-priorities") return { ...this.#policy, priorities: {} };
    return sabotage === "no-fence" ? { ...this.#policy, fences: false } : this.#policy;
  }

  setPaused(value: boolean): void {
    this.#cluster.world.note(`the operator ${value ? "pauses" : "resumes"} failover`);
    this.#heldAboveTerm = Number.POSITIVE_INFINITY;
    this.#order({ paused: { value, revision: ++this.#revision } });
  }

  setPriority(id: string, value: number | null): void {
    this.#cluster.world.note(`the operator sets the priority of ${id} to ${value}`);
    this.#order({ priorities: { [id]: { value, revision: ++this.#revision } } });
  }

  failOver(): void {
    for (const machine of this.#inReach()) {
      this.#permitted.add(machine.id);
      machine.tell({ kind: "failover-requested" });
    }
  }

  /** A forced flip asks for a failover too. */
  permit(ids: string[]): void {
    for (const id of ids) this.#permitted.add(id);
  }

  /** From now on all hooks pass, and a failover that the policy withholds is asked for. A pause may stay. */
  comeToHelp(): void {
    const { world } = this.#cluster;
    this.fenceWorks = true;
    for (const machine of this.#cluster.all()) machine.tell({ kind: "health-checked", isUnhealthy: false });
    if (this.#isHelping) return;
    this.#isHelping = true;
    const help = (): void => {
      const isPaused = this.#cluster.all().some(({ orders }) => orders.paused?.value);
      const withholds = isPaused || !this.#policy.autoFailover || this.#policy.minimumStandbys > 0;
      if (withholds && !this.#cluster.primary()) this.failOver();
      world.after(5000, help);
    };
    world.after(5000, help);
  }

  /** Whether the orders that the node has stored, or else the manifest, forbid it to serve. */
  bars({ id, orders }: Pick<Machine, "id" | "orders">, voters = this.#cluster.wantedVoters()): boolean {
    const priority = (of: string) => orders.priorities?.[of]?.value ?? this.#policy.priorities[of] ?? 1;
    return priority(id) === 0 && voters.some((other) => priority(other) > 0);
  }

  fence({ id }: Machine, state: NodeState): boolean {
    if (this.fenceWorks) this.#fenced.add(`${id}/${termOf(state)}`);
    return this.fenceWorks;
  }

  /** Notes when a pause comes to hold. */
  review(): void {
    const { paused } = this.#orders;
    if (!paused?.value || Number.isFinite(this.#heldAboveTerm)) return;
    const machines = this.#cluster.all();
    const isDeaf = this.#cluster.sabotage === "no-pause";
    const holders = machines.filter(({ orders }) => isDeaf || orders.paused?.revision === paused.revision);
    // While members change, no one majority meets every election.
    const needed = this.#cluster.isSettled() ? machines.length / 2 : machines.length - 1;
    if (holders.length > needed) this.#heldAboveTerm = Math.max(...machines.map(termOf));
  }

  /** Is shown every task as it begins. */
  check(machine: Machine, task: Task, state: NodeState): void {
    const { id } = machine;
    const { role } = state;
    if (task.kind === "stop" && role.kind === "leader" && role.handover) this.#handedOver.add(id);
    if (task.kind === "promise" && task.purpose === "campaign") this.#excuses.set(id, this.#excuse(machine, state));
    if (task.kind === "promote") this.#checkPromotion(id, task.term);
    if (task.kind !== "admit" || !task.apps || role.kind !== "leader") return;
    this.#permitted.delete(id);
    const staying = state.settings.members.filter((each) => each.voter && role.voters.includes(each.id));
    const told = { id, orders: state.orders };
    if (
      this.bars(
        told,
        staying.map((each) => each.id),
      )
    )
      throw new Violation("barred-serves", `${id} opens to apps with priority 0`);
  }

  #excuse({ id, data }: Machine, state: NodeState): Excuse {
    const former = this.#primaries.get(Math.max(...(data?.lineage ?? []).map(({ term }) => term)));
    if (former === undefined || former === id) return "incumbent";
    if (this.#handedOver.has(former) && state.peers[former]?.report?.successor) return "handover";
    return this.#permitted.has(id) ? "permit" : null;
  }

  #checkPromotion(id: string, term: number): void {
    const excuse = this.#excuses.get(id);
    this.#primaries.set(term, id);
    if (excuse === "incumbent" || excuse === "handover") return;
    if (this.#policy.fences && !this.#fenced.has(`${id}/${term}`)) {
      throw new Violation("unfenced", `${id} is promoted in term ${term}, though its fence has not succeeded`);
    }
    if (excuse === null && (!this.#policy.autoFailover || term > this.#heldAboveTerm)) {
      throw new Violation("unwanted-failover", `${id} is promoted in term ${term}, though failover is on hold`);
    }
  }

  #order(orders: Orders): void {
    this.#orders = mergeOrders(this.#orders, orders);
    if (orders.paused && this.#cluster.sabotage === "no-pause") this.review();
    else for (const machine of this.#inReach()) machine.tell({ kind: "ordered", orders });
  }

  /** In a storm a command reaches only some nodes. They have to tell the others. */
  #inReach(): Machine[] {
    const { weather, random } = this.#cluster.world;
    return this.#cluster.all().filter(() => weather === CALM || random.chance(0.6));
  }
}
