// The shell around the state machine: it feeds in what happens, and passes on what is to be done and said.

import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import {
  type AgentConfig,
  describeError,
  type HookRun,
  type MetricSample,
  metricSample,
  SAMPLES_KEPT,
} from "@howdah/contracts";
import { clearPostgresLeftovers, type Logger } from "@howdah/host";
import type { AgentView } from "./agent-view.ts";
import { LoginReview } from "./apps/login-review.ts";
import { Archiver } from "./archive/archiver.ts";
import { Backups } from "./archive/backups.ts";
import { Conditions } from "./conditions.ts";
import { electionSettings, memberOf } from "./config.ts";
import { finishReplacing, readLineage } from "./data/folder.ts";
import { removeTree } from "./data/store.ts";
import {
  initialState,
  isServing,
  leaderInSight,
  type NodeEvent,
  type NodeState,
  step,
  type Task,
  termOf,
} from "./election/index.ts";
import { History } from "./history.ts";
import { Hooks, openHookRuns } from "./hooks/hooks.ts";
import { importFolder } from "./import/first-copy.ts";
import { Importer } from "./import/importer.ts";
import { Journal } from "./journal.ts";
import { markMasterRole, readVote, recordAddress, saveVote } from "./locks.ts";
import { removeSlots } from "./logical/files.ts";
import { Gateway } from "./logical/gateway.ts";
import { PrimarySlots } from "./logical/primary.ts";
import { StandbySlots } from "./logical/standby.ts";
import { Elections } from "./monitoring/elections.ts";
import { type Sampled, Sampler } from "./monitoring/sampler.ts";
import { readStatistics } from "./monitoring/statistics.ts";
import { Node } from "./node.ts";
import { Notifier } from "./notifications/notifier.ts";
import { describeNewOrders, OrderBook } from "./orders.ts";
import { Parachute } from "./parachute/parachute.ts";
import { Peers } from "./peers/peers.ts";
import { Membership } from "./vm/membership.ts";

/** Directors wait only so long for an agent to end, and PostgreSQL needs most of that. */
const SHUTDOWN_PAUSE_MS = 5000;

interface Records {
  history: History;
  elections: Elections;
  samples: Journal<MetricSample>;
  membership: Membership;
  orderBook: OrderBook;
  hookRuns: Journal<HookRun>;
}

export class Agent implements AgentView {
  readonly node: Node;
  readonly peers: Peers;
  readonly history: History;
  readonly elections: Elections;
  readonly sampler: Sampler;
  readonly membership: Membership;
  readonly orderBook: OrderBook;
  readonly hooks: Hooks;
  readonly conditions = new Conditions();
  readonly logins = new LoginReview(this);
  readonly archiver = new Archiver(this);
  readonly backups = new Backups(this.archiver);
  readonly slotCopies = new StandbySlots(this);
  readonly slots = new PrimarySlots(this, this.slotCopies);
  readonly gateway = new Gateway(this, this.slots);
  readonly parachute: Parachute;
  readonly importer: Importer = new Importer(this);
  readonly notifier = new Notifier(this);
  /** Emits "change" whenever the node takes up something new, or a peer has opened and may soon stream. */
  readonly events = new EventEmitter<{ change: [] }>().setMaxListeners(0);
  state: NodeState;
  /** The digest of the config that is in effect. */
  digest: string;
  /** Why PostgreSQL has refused every new session since that config came. */
  refusal: string | null = null;
  closing = false;
  /** `close` has finished. The process may live on, so every timer of this agent has to end. */
  closed = false;
  /** As PostgreSQL has it: apps are kept from restored data that may yet be thrown away. */
  onTrial: boolean;
  readonly #log: Logger;
  #task = { controller: new AbortController(), ended: Promise.resolve() };
  #poolersPaused: Promise<void> | null = null;
  #masterRole = { held: false, saved: Promise.resolve() };

  /** Call it only once the node's ports are held: they keep a second agent away from the data. */
  static async open(config: AgentConfig, log: Logger): Promise<Agent> {
    const { locks_dir, data_dir } = config;
    await clearPostgresLeftovers(data_dir);
    await finishReplacing(data_dir);
    await removeTree(importFolder(config)).catch(() => {});
    await markMasterRole(locks_dir, null);
    const history = await History.open(join(config.log_dir, "decisions.jsonl"));
    const elections = await Elections.open(join(config.log_dir, "elections.jsonl"));
    const samples = await Journal.open(join(config.log_dir, "samples.jsonl"), metricSample, SAMPLES_KEPT);
    const hookRuns = await openHookRuns(config);
    const { torn, vote, forcedLeader } = await readVote(locks_dir);
    const byInstanceId = config.members.find(({ instance_id }) => instance_id === forcedLeader);
    const stored = { vote, forcedLeader: byInstanceId?.id ?? forcedLeader };
    // A forced leader may lack changes that a consumer has seen, so no slot may go on as if nothing had happened.
    if (forcedLeader !== null) await removeSlots(data_dir);
    if (torn) history.record(0, "term.lock is damaged, so this node has forgotten its vote.");
    try {
      await mkdir(locks_dir, { recursive: true, mode: 0o700 });
      // A crash may have come between its two files.
      if (stored.vote) await saveVote(locks_dir, stored.vote);
      const previous = await recordAddress(locks_dir, memberOf(config, config.node_id).host);
      if (previous) history.record(termOf(stored), `This node has moved here from ${previous}.`);
    } catch (error) {
      // With a full disk the agent runs all the same, to say so.
      history.record(termOf(stored), `The locks cannot be written: ${describeError(error)}`);
    }
    const [membership, orderBook] = [await Membership.open(config), await OrderBook.open(config)];
    const disk = { ...stored, lineage: await readLineage(data_dir), orders: orderBook.stored };
    const state = initialState(electionSettings(config), { boot: randomUUID(), atMs: performance.now() }, disk);
    return new Agent(config, state, { history, elections, samples, membership, orderBook, hookRuns }, log);
  }

  private constructor(config: AgentConfig, state: NodeState, records: Records, log: Logger) {
    const { history, elections, samples, membership, orderBook, hookRuns } = records;
    this.orderBook = orderBook;
    this.membership = membership;
    this.state = state;
    this.digest = config.digest;
    this.onTrial = config.on_trial ?? false;
    this.history = history;
    this.elections = elections;
    this.sampler = new Sampler(samples, this.#sampled());
    this.parachute = new Parachute({
      config: () => this.node.config,
      primary: () => (this.serves() ? this.node.server : null),
      lsn: () => this.state.postgres?.observation?.lsn ?? null,
      record: (text) => this.record(text),
      conditions: this.conditions,
      tellPoolers: () => this.node.poolers.update(),
    });
    this.#log = log;
    this.hooks = new Hooks(this, hookRuns);
    this.node = new Node(config, (event) => this.dispatch(event), this.hooks);
    this.peers = new Peers((event) => this.dispatch(event));
    this.peers.configure(config);
    this.hooks.configure(config);
  }

  dispatch(event: NodeEvent): void {
    if (this.closing) return;
    const before = this.state;
    const { state, order, sends } = step(before, event, performance.now());
    this.state = state;
    for (const { to, message } of sends) this.peers.send(to, message);
    if (order === "abort") this.#task.controller.abort(new Error("It is no longer needed."));
    else if (order) this.#begin(order);

    if (event.kind === "postgres-exited" && event.cause) this.record(event.cause);
    if (state.orders !== before.orders) this.#keepOrders(before);
    if (state.orders.revoked !== before.orders.revoked || event.kind === "postgres-started")
      this.logins.refuseRevoked();
    if (state.activity !== before.activity) this.record(state.activity);
    const serves = this.serves();
    const changed = serves !== this.#masterRole.held || state.activity !== before.activity;
    this.#holdMasterRole(serves);
    if (!serves) this.gateway.dismiss();
    this.hooks.notice(before, event, serves);
    // The terms of a trial may be undone.
    if (!this.node.config.on_trial) this.#noteElections(event, serves);
    if (event.kind === "postgres-observed") this.archiver.nudge();
    const opens =
      event.kind === "message" && event.message.report.open && !before.peers[event.message.from]?.report?.open;
    if (changed || opens || state.running !== before.running) this.events.emit("change");
    const settings = this.membership.review(this.node.config, this.state, performance.now());
    if (settings) this.dispatch({ kind: "reconfigured", settings });
  }

  /** Judged anew at each call, so that an agent that was held up does not repeat what it knew before. */
  serves(): boolean {
    return !this.closing && isServing(this.state, performance.now());
  }

  async reconfigure(config: AgentConfig): Promise<void> {
    if (this.closing) return;
    const { node } = this;
    node.config = config;
    this.peers.configure(config);
    this.hooks.configure(config);
    this.dispatch({ kind: "reconfigured", settings: electionSettings(config) });
    await node.server?.change({}, config);
    const server = this.state.postgres?.observation?.open ? node.server : null;
    await server?.awaitSettings();
    this.refusal = (await server?.refusalOfSessions()) ?? null;
    await this.parachute.reconfigured();
    this.onTrial = config.on_trial ?? false;
    this.archiver.nudge();
    this.digest = config.digest;
    this.events.emit("change");
  }

  /** Waits for their transactions only once. */
  pausePoolersForShutdown(): Promise<void> {
    this.#poolersPaused ??= this.node.poolers.pause("shutdown", AbortSignal.timeout(SHUTDOWN_PAUSE_MS)).catch(() => {});
    return this.#poolersPaused;
  }

  async close(why: string): Promise<void> {
    this.record(why);
    this.closing = true;
    this.#holdMasterRole(false);
    this.gateway.dismiss();
    this.#task.controller.abort(new Error("The agent is shutting down."));
    const stop = (): Promise<void> => this.node.stop(this.node.config.shutdown_grace_ms);
    await Promise.all([stop(), this.#task.ended, this.#masterRole.saved, this.hooks.close()]);
    // The task may have been a start.
    await stop();
    this.closed = true;
    this.peers.close();
    this.parachute.close();
    this.events.emit("change");
  }

  #begin(task: Task): void {
    const { state } = this;
    const controller = new AbortController();
    const ended = Promise.resolve()
      .then(() => this.node.perform(task, state, controller.signal))
      .catch((error: unknown) => ({ kind: "failed" as const, cause: describeError(error) }))
      .then((result) => {
        if (result.kind === "failed") this.#log.warn({ task: task.kind }, result.cause);
        this.dispatch({ kind: "task-ended", result });
      });
    this.#task = { controller, ended };
  }

  #keepOrders(before: NodeState): void {
    const { orders } = this.state;
    for (const sentence of describeNewOrders(before.orders, orders)) this.record(sentence);
    this.orderBook
      .save(orders)
      .catch((error: unknown) => this.record(`orders.json is out of date: ${describeError(error)}`));
  }

  #noteElections(event: NodeEvent, serves: boolean): void {
    const { state, elections } = this;
    const term = termOf(state);
    const report = event.kind === "message" ? event.message.report : null;
    if (report?.successor) elections.noteHandover(termOf(report), report.successor);
    if (state.role.kind === "follower" && state.role.successor) elections.noteHandover(term, state.role.successor.id);
    if (term <= elections.seenTerm) return;
    const leader = leaderInSight(state, performance.now());
    if (serves) elections.noteServing(term, state.settings.self);
    else if (leader?.lead.serving) elections.noteServing(leader.term, leader.id);
  }

  #sampled(): Sampled {
    return {
      id: this.state.settings.self,
      leadership: () => (this.serves() ? { term: termOf(this.state), lagBytes: greatestLag(this.state) } : null),
      statistics: async () => {
        if (this.node.server && this.state.postgres?.observation?.open) return readStatistics(this.node.server);
        throw new Error("PostgreSQL takes no queries.");
      },
    };
  }

  #holdMasterRole(held: boolean): void {
    if (held === this.#masterRole.held) return;
    const { locks_dir, node_id } = this.node.config;
    const saved = this.#masterRole.saved
      .then(() => markMasterRole(locks_dir, held ? node_id : null))
      .catch((error: unknown) => this.#log.warn(`master_role.lock is out of date: ${describeError(error)}`));
    this.#masterRole = { held, saved };
  }

  record(text: string): void {
    this.history.record(termOf(this.state), text);
    this.#log.info({ term: termOf(this.state) }, text);
  }
}

function greatestLag({ postgres }: NodeState): number | null {
  const { lsn, standbys = [] } = postgres?.observation ?? {};
  return standbys.length > 0 ? Math.max(0, ...standbys.map(({ replayLsn }) => (lsn ?? 0) - replayLsn)) : null;
}
