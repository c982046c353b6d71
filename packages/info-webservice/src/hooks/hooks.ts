// Runs the operator's hooks, and records how they end. Only the fence is ever waited for.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import {
  type AgentConfig,
  describeHookRun,
  type HookName,
  type HookProperties,
  type HookRun,
  hookRun,
} from "@howdah/contracts";
import { type AgentView, isReplica } from "../agent-view.ts";
import { peersOf } from "../config.ts";
import {
  formerPrimary,
  type NodeEvent,
  type NodeState,
  reportOf,
  standbyObjection,
  termOf,
} from "../election/index.ts";
import { Journal } from "../journal.ts";
import { Balancer, type Place } from "./balancer.ts";
import { execute, findUnrunnable } from "./execute.ts";
import { commonFacts, type Facts, formerPrimaryFacts, nodeFacts } from "./facts.ts";
import { keepChecking } from "./health-check.ts";
import { findOccasions, NO_MEMORY, type Occasion } from "./occasions.ts";

type HookedAgent = Pick<AgentView, "state" | "node" | "closing" | "onTrial" | "dispatch" | "record">;

const RUNS_KEPT = 100;
/** A node that is told to stop waits no longer than this for its detach. */
const LAST_DETACH_MS = 5000;

export function openHookRuns({ log_dir }: AgentConfig): Promise<Journal<HookRun>> {
  return Journal.open(join(log_dir, "hooks.jsonl"), hookRun, RUNS_KEPT);
}

export class Hooks {
  readonly runs: Journal<HookRun>;
  /** Why some hooks could not run, were they needed. */
  problems: string[] = [];
  readonly #agent: HookedAgent;
  readonly #balancer = new Balancer((id, to, signal) => this.#move(id, to, signal));
  readonly #latest = new Map<HookName, HookRun>();
  #hooks: HookProperties = {};
  #memory = NO_MEMORY;
  #checking = new AbortController();
  /** Whom this node took over from, when it was last promoted. */
  #predecessor: string | null = null;

  constructor(agent: HookedAgent, runs: Journal<HookRun>) {
    this.#agent = agent;
    this.runs = runs;
  }

  /** Of each hook that is set, since this agent started or the hook was changed. */
  latest(): HookRun[] {
    return [...this.#latest.values()];
  }

  configure({ properties, members }: AgentConfig): void {
    const [before, hooks] = [this.#hooks, properties["postgresql-info-webservice"].hooks ?? {}];
    const changed = (name: HookName): boolean => !isDeepStrictEqual(before[name], hooks[name]);
    this.#hooks = hooks;
    void this.lookForPrograms();
    for (const name of this.#latest.keys()) if (changed(name)) this.#latest.delete(name);
    if (changed("load_balancer_attach") || changed("load_balancer_detach")) {
      for (const { id } of members) this.#balancer.forget(id);
    }
    if (changed("health_check")) this.#restartHealthCheck();
  }

  async lookForPrograms(): Promise<void> {
    this.problems = await findUnrunnable(this.#hooks);
  }

  /** Takes in each step of the state machine. */
  notice(before: NodeState, event: NodeEvent, serves: boolean): void {
    const { state: after, onTrial } = this.#agent;
    if (after.running !== before.running && after.running?.task.kind === "promote") {
      this.#predecessor = formerPrimary(after);
    }
    // It also looks while no hook is set, so that one which is added later does not tell of old events.
    const moment = { before, event, after, serves: serves && !onTrial, nowMs: performance.now() };
    const { memory, occasions } = findOccasions(this.#memory, moment);
    this.#memory = memory;
    for (const occasion of occasions) void this.#run(occasion.hook, { facts: this.#factsOf(occasion) });
    if (this.#hooks.load_balancer_attach || this.#hooks.load_balancer_detach) this.#balance(moment.serves);
  }

  /** Throws unless the promotion may go on. */
  async fence(former: string | null, signal: AbortSignal): Promise<void> {
    const { node, state } = this.#agent;
    const run = await this.#run("fence", {
      target: former,
      facts: formerPrimaryFacts(node.config, state, former),
      signal,
    });
    if (run && run.outcome !== "succeeded") throw new Error(describeHookRun(run));
  }

  async close(): Promise<void> {
    const { config } = this.#agent.node;
    this.#checking.abort();
    for (const { id } of peersOf(config)) this.#balancer.forget(id);
    if (this.#hooks.load_balancer_detach) {
      this.#balancer.want(config.node_id, null);
      await Promise.race([this.#balancer.settled(config.node_id).then(() => this.runs.saved()), sleep(LAST_DETACH_MS)]);
    }
    this.#balancer.close();
  }

  #factsOf(occasion: Occasion): Facts {
    const { node, state } = this.#agent;
    if (occasion.hook === "database_failure") return { HOWDAH_CAUSE: occasion.cause.replaceAll("\0", "") };
    return occasion.hook === "post_promotion" ? formerPrimaryFacts(node.config, state, this.#predecessor) : {};
  }

  #balance(serves: boolean): void {
    const { node, state, onTrial } = this.#agent;
    const nowMs = performance.now();
    const isReadable = isReplica(this.#agent) && !onTrial && !state.isUnhealthy;
    this.#balancer.want(node.config.node_id, serves ? "primary" : isReadable ? "standby" : null);
    for (const { id } of peersOf(node.config)) {
      const report = reportOf(state, id, nowMs);
      if (!serves) this.#balancer.forget(id);
      else if (!report) this.#balancer.want(id, null);
      else if (this.#balancer.has(id) && !report.ailing && standbyObjection(state, id, nowMs) === null) {
        // It may never have noticed that it was missed.
        this.#balancer.want(id, "standby");
      }
    }
  }

  async #move(target: string, to: Place, signal: AbortSignal): Promise<boolean> {
    const { config } = this.#agent.node;
    // A node that has left the cluster is not tried for good.
    if (!config.members.some(({ id }) => id === target)) return true;
    const facts = { ...nodeFacts("TARGET", config, target), HOWDAH_TARGET_ROLE: to ?? "" };
    const run = await this.#run(to ? "load_balancer_attach" : "load_balancer_detach", { target, facts, signal });
    return !run || run.outcome === "succeeded";
  }

  #restartHealthCheck(): void {
    const agent = this.#agent;
    const role = (): string => (agent.state.role.kind === "leader" ? "primary" : "standby");
    const report = (isUnhealthy: boolean): void => {
      if (isUnhealthy === agent.state.isUnhealthy) return;
      agent.record(
        isUnhealthy ? "The health check keeps failing, so this node is unhealthy." : "This node is healthy again.",
      );
      agent.dispatch({ kind: "health-checked", isUnhealthy });
    };
    this.#checking.abort();
    this.#checking = new AbortController();
    report(false);
    if (!this.#hooks.health_check) return;
    const passes = async (signal: AbortSignal): Promise<boolean> =>
      (await this.#run("health_check", { facts: { HOWDAH_NODE_ROLE: role() }, signal }))?.outcome === "succeeded";
    const roleIfOpen = (): string | null => (agent.state.postgres?.observation?.open && !agent.onTrial ? role() : null);
    void keepChecking(this.#hooks.health_check, { role: roleIfOpen, passes, report }, this.#checking.signal);
  }

  /** Null when no such hook is set. */
  async #run(
    name: HookName,
    call: { target?: string | null; facts: Facts; signal?: AbortSignal },
  ): Promise<HookRun | null> {
    const hook = this.#hooks[name];
    if (!hook) return null;
    const { node, state } = this.#agent;
    const { target = node.config.node_id, facts, signal } = call;
    const [at, startedAtMs] = [new Date().toISOString(), performance.now()];
    const ending = await execute(hook, { ...commonFacts(name, node.config, state), ...facts }, signal);
    const duration_ms = Math.round(performance.now() - startedAtMs);
    const run = { hook: name, at, term: termOf(state), target, duration_ms, ...ending };
    // A check that says the same every few seconds would push all else out of the records.
    const isRepeat = name === "health_check" && [this.#latest.get(name)?.outcome, "cancelled"].includes(run.outcome);
    if (run.outcome !== "cancelled" && isDeepStrictEqual(hook, this.#hooks[name])) this.#latest.set(name, run);
    if (isRepeat) return run;
    this.runs.add(run);
    this.#agent.record(describeHookRun(run));
    return run;
  }
}
