import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { AgentConfig } from "@howdah/contracts";
import { clearPostgresLeftovers, writeAtomically } from "@howdah/host";
import pg from "pg";
import { Poolers } from "./apps/poolers.ts";
import { endAppSessions } from "./apps/sessions.ts";
import { finishReplacing, readLineage, saveLineage } from "./data/folder.ts";
import { initialize } from "./data/initialize.ts";
import { clone, rewind } from "./data/repair.ts";
import { preserveData, preservedCopies } from "./data/store.ts";
import { forgetTimelinesAfter, readHistory } from "./data/timelines.ts";
import {
  type History,
  type Lineage,
  lineageForFollowing,
  lineageForPromotion,
  type NodeEvent,
  type NodeState,
  type Task,
  type TaskResult,
} from "./election/index.ts";
import type { Hooks } from "./hooks/hooks.ts";
import { saveVote } from "./locks.ts";
import { fetchSlots } from "./logical/files.ts";
import { readCause } from "./parachute/guard-state.ts";
import { prepareToLeave } from "./postgres/leave.ts";
import { writeMarker } from "./postgres/marker.ts";
import { measure } from "./postgres/measure.ts";
import { OUT_OF_MEMORY } from "./postgres/observe.ts";
import type { Postmaster } from "./postgres/postmaster.ts";
import { checkpoint, promote, requireMajority } from "./postgres/promote.ts";
import { PASSWORD_FILE, provideSlots } from "./postgres/replication.ts";
import { enterRunFolder, Server } from "./postgres/server.ts";
import { renderPasswordFile } from "./postgres/settings.ts";

/** Apps wait while a primary shuts down, and a standby that hangs would keep it from ending. */
const HANDOVER_GRACE_MS = 1000;
const SHUTDOWN_GRACE_MS = 20_000;
const DONE: TaskResult = { kind: "done" };

/** The state machine's hands: carries out its tasks on this machine, and tells it what came of them. */
export class Node {
  config: AgentConfig;
  server: Server | null = null;
  readonly poolers = new Poolers();
  /** Unlike `server`, it stays while its last processes end. */
  #postmaster: Postmaster | null = null;
  /** The primary whose logical slots are to be copied at the next start. The data is known to follow it. */
  #slotSource: string | null = null;
  readonly #dispatch: (event: NodeEvent) => void;
  readonly #hooks: Hooks;

  constructor(config: AgentConfig, dispatch: (event: NodeEvent) => void, hooks: Hooks) {
    this.#hooks = hooks;
    this.config = config;
    this.#dispatch = dispatch;
  }

  async perform(task: Task, state: NodeState, signal: AbortSignal): Promise<TaskResult> {
    switch (task.kind) {
      case "promise":
        await saveVote(this.config.locks_dir, task.vote);
        return DONE;
      case "fence":
        await this.#hooks.fence(task.former, signal);
        return DONE;
      case "start":
        await this.#start(signal);
        return DONE;
      case "stop":
        await this.stop(task.gently ? (state.postgres?.writable ? HANDOVER_GRACE_MS : SHUTDOWN_GRACE_MS) : 0);
        return DONE;
      case "forget-timelines":
        await this.stop();
        await forgetTimelinesAfter(this.config.data_dir, task.after);
        return DONE;
      case "initialize":
        await this.#changeData(state, () => initialize(this.config, task.voters, signal));
        return DONE;
      case "preserve":
        await this.#preserve(`lost-epoch${task.epoch}`, signal);
        return DONE;
      case "clone":
        await this.#changeData(state, () => clone(this.config, task.source, signal));
        this.#slotSource = task.source.id;
        return DONE;
      case "rewind":
        await this.#changeData(state, () => rewind(this.config, task.source, signal));
        this.#slotSource = task.source.id;
        return DONE;
      default:
        if (!this.server) throw new Error("PostgreSQL is not running.");
        return this.#performOn(this.server, task, state, signal);
    }
  }

  async stop(graceMs = SHUTDOWN_GRACE_MS): Promise<void> {
    await this.#postmaster?.stop(graceMs);
  }

  /** The election starts it again by itself. */
  restartToFetchSlots(primary: string): Promise<void> {
    this.#slotSource = primary;
    return this.stop();
  }

  async #performOn(server: Server, task: ServerTask, state: NodeState, signal: AbortSignal): Promise<TaskResult> {
    switch (task.kind) {
      case "detach":
        await server.change({ upstream: null, admitsApps: false });
        // Their queries could hold up replay.
        if (state.postgres?.admitsApps) await endAppSessions(await server.session());
        return DONE;
      case "measure":
        return { kind: "measured", seal: await measure(server, signal) };
      case "follow":
        await this.#changeLineage(state, (own, history) =>
          lineageForFollowing(own, history, task.source.branch.lineage),
        );
        await server.change({ upstream: { id: task.source.id, term: task.source.term } });
        return DONE;
      case "promote":
        await this.#changeLineage(state, (own, history) =>
          lineageForPromotion(own, history, task.term, this.config.node_id),
        );
        await promote(server, task.term, task.voters, signal);
        return { kind: "promoted", history: await readHistory(this.config.data_dir) };
      case "mark":
        await requireMajority(server, task.voters, signal);
        return { kind: "marked", lsn: await writeMarker(await server.session(), task.term, task.voters) };
      case "provide-slots":
        await provideSlots(await server.session(), this.config, task.term);
        return DONE;
      case "admit": {
        // A parachute that the last primary opened is open before the first app gets in.
        const inherits = task.apps && state.role.kind === "leader";
        const parachute = inherits ? { parachute: await readCause(await server.session()) } : {};
        await server.change({ admitsApps: task.apps, ...parachute });
        await (task.apps ? server.reloaded(signal) : server.awaitSettings(signal));
        if (!task.apps) await endAppSessions(await server.session());
        return DONE;
      }
      case "checkpoint":
        if (state.role.kind === "leader" && state.role.handover) {
          // It only shortens the shutdown, and a switchover is the cure for a server that fails every query.
          await prepareToLeave(server, signal).catch((error: unknown) => {
            if (!(error instanceof pg.DatabaseError && error.code === OUT_OF_MEMORY)) throw error;
          });
          await this.poolers.pause("handover", signal);
        } else await checkpoint(server, signal);
        return DONE;
    }
  }

  async #start(signal: AbortSignal): Promise<void> {
    // The data may have been removed or replaced since PostgreSQL last ran.
    if (!(await this.#announceData())) return;
    const source = this.#slotSource;
    this.#slotSource = null;
    // A standby without the slots is better than none. The primary sees what it lacks, and warns of it.
    if (source) await fetchSlots(this.config, source, signal).catch(() => signal.throwIfAborted());
    const server = await Server.start(this.config, signal);
    this.server = server;
    this.#postmaster = server.postmaster;
    void server.postmaster.finished.then((cause) => {
      this.server = null;
      this.#dispatch({ kind: "postgres-exited", cause });
    });
    this.#dispatch({ kind: "postgres-started" });
    if (server.config !== this.config) await server.change({}, this.config);
  }

  /** A copy from an earlier run of the agent stays, because the data may have changed since. */
  async #preserve(suffix: string, signal: AbortSignal): Promise<void> {
    if (suffix in (await preservedCopies(this.config))) return;
    await this.stop();
    await preserveData(this.config, suffix, signal);
  }

  async #changeData({ vote }: NodeState, change: () => Promise<void>): Promise<void> {
    await this.stop();
    try {
      await clearPostgresLeftovers(this.config.data_dir);
      await enterRunFolder(this.config);
      await writeAtomically(join(this.config.run_dir, PASSWORD_FILE), renderPasswordFile(this.config));
      // Whatever took the data may have taken the locks too, and data must never be there without its vote.
      if (vote) await saveVote(this.config.locks_dir, vote);
      await change();
    } finally {
      await this.#announceData();
    }
  }

  async #announceData(): Promise<Lineage | null> {
    await finishReplacing(this.config.data_dir);
    const lineage = await readLineage(this.config.data_dir);
    this.#dispatch({ kind: "data-changed", lineage });
    return lineage;
  }

  async #changeLineage(state: NodeState, change: (own: Lineage, history: History) => Lineage): Promise<void> {
    const lineage = change(state.lineage ?? [], await readHistory(this.config.data_dir));
    if (isDeepStrictEqual(lineage, state.lineage)) return;
    await saveLineage(this.config.data_dir, lineage);
    this.#dispatch({ kind: "data-changed", lineage });
  }
}

type ServerTask = Exclude<
  Task,
  { kind: "promise" | "fence" | "start" | "stop" | "forget-timelines" | "initialize" | "preserve" | "clone" | "rewind" }
>;
