// What each task does to a model of the node. Time passes at every `yield`, and the node may crash there.
import {
  lineageForFollowing,
  lineageForPromotion,
  type NodeState,
  type Source,
  type Task,
  type TaskResult,
} from "../../packages/info-webservice/src/election/index.ts";
import { Violation } from "./checker.ts";
import type { Machine } from "./machine.ts";
import { Postgres } from "./postgres.ts";
import {
  apparentFork,
  append,
  copyOf,
  type Data,
  firstData,
  forkedHistory,
  isConsistent,
  lastMarker,
  sharePrefix,
} from "./wal.ts";

/** Yields the longest that the next pause may be, in milliseconds. */
export type Effects<T = void> = Generator<number, T>;

export class TaskFailure extends Error {}

export function* perform(machine: Machine, task: Task, state: NodeState): Effects<TaskResult> {
  yield 5;
  switch (task.kind) {
    case "promise":
      machine.vote = task.vote;
      break;
    case "fence":
      yield 400;
      if (!machine.cluster.operator.fence(machine, state)) throw new TaskFailure("The fence has failed.");
      break;
    case "start":
      yield* start(machine);
      break;
    case "stop":
      yield* stop(machine, task.gently);
      break;
    case "forget-timelines": {
      yield* stop(machine, true);
      const data = machine.data as Data;
      const ancestors = data.history.ancestors.filter(({ timeline }) => timeline < task.after);
      data.history = { timeline: task.after, ancestors };
      break;
    }
    case "preserve":
      yield* stop(machine, true);
      if (machine.copies.has(task.epoch)) break;
      yield 1500;
      if (machine.data && machine.cluster.sabotage !== "no-copy") machine.copies.set(task.epoch, copyOf(machine.data));
      break;
    case "initialize":
    case "clone":
    case "rewind":
      yield* stop(machine, true);
      machine.vote = state.vote;
      try {
        if (task.kind === "initialize") machine.data = firstData(task.voters);
        else yield* (task.kind === "clone" ? clone : rewind)(machine, task.source);
        yield 20;
      } finally {
        machine.announceData();
      }
      break;
    default:
      return yield* performOnPostgres(machine, task, state);
  }
  yield 5;
  return { kind: "done" };
}

function* performOnPostgres(machine: Machine, task: Task, state: NodeState): Effects<TaskResult> {
  const { postgres, cluster } = machine;
  if (!postgres) throw new TaskFailure("PostgreSQL is not running.");
  const { data } = postgres;
  const others = state.settings.members.map(({ id }) => id).filter((id) => id !== machine.id);
  function* pause(longestMs: number): Effects {
    yield longestMs;
    if (machine.postgres !== postgres) throw new TaskFailure("PostgreSQL has exited.");
  }

  let result: TaskResult = { kind: "done" };
  switch (task.kind) {
    case "detach":
      postgres.admitsApps = false;
      yield* pause(10);
      if (cluster.sabotage !== "keep-streaming") postgres.setUpstream(null);
      break;
    case "measure": {
      if (!postgres.open && postgres.hasFollowed) throw new TaskFailure("It may still be streaming.");
      yield* pause(60);
      const marker = lastMarker(data);
      const tipTerm = data.lineage.find(({ timeline }) => timeline === data.wal.at(-1)?.timeline)?.term ?? -1;
      const hasMarker = isConsistent(data);
      const term = cluster.sabotage === "rank-by-lsn" ? 0 : hasMarker ? marker.term : tipTerm;
      const seal = {
        position: { term, lsn: data.wal.length },
        voters: hasMarker ? marker.voters : null,
        history: data.history,
      };
      result = { kind: "measured", seal };
      break;
    }
    case "follow":
      data.lineage = lineageForFollowing(state.lineage ?? [], data.history, task.source.branch.lineage);
      machine.announceData();
      yield* pause(10);
      postgres.setUpstream({ id: task.source.id, term: task.source.term });
      break;
    case "promote":
      cluster.checker.promoted(machine.id, task.term);
      if (postgres.started && !postgres.open) cluster.closedPromotions++;
      data.lineage = lineageForPromotion(state.lineage ?? [], data.history, task.term, machine.id);
      machine.announceData();
      yield* pause(10);
      postgres.voters = task.voters;
      postgres.setUpstream(null);
      if (!isConsistent(data)) {
        machine.endPostgres("WAL ends before the consistent recovery point.");
        throw new TaskFailure("PostgreSQL has exited.");
      }
      if (data.wal.length < (data.history.ancestors.at(-1)?.endLsn ?? 0)) {
        throw new Violation("spliced-wal", `${machine.id} is promoted short of a fork that is in its history`);
      }
      data.history = forkedHistory(data);
      yield* pause(30);
      // A closed standby learns that the old primary's transactions are over only from a later record.
      postgres.overflowed = data.wal.at(-1)?.overflowed ?? false;
      cluster.world.after(cluster.world.random.scale(100, 15_000), () => {
        postgres.overflowed = false;
      });
      postgres.append();
      postgres.writable = data.wasPrimary = true;
      postgres.slots = { term: task.term, holders: others };
      result = { kind: "promoted", history: data.history };
      break;
    case "mark":
      postgres.voters = task.voters;
      yield* pause(20);
      if (cluster.sabotage !== "no-marker") postgres.append({ marker: { term: task.term, voters: task.voters } });
      result = { kind: "marked", lsn: data.wal.length };
      break;
    case "provide-slots":
      postgres.slots = { term: task.term, holders: others };
      break;
    case "admit":
      postgres.admitsApps = task.apps;
      if (task.apps && postgres.writable) cluster.opened(postgres, state);
      yield* pause(10);
      if (!task.apps) postgres.waiting = [];
      break;
    case "checkpoint":
      yield* pause(300);
      postgres.append();
      break;
  }
  yield 5;
  return result;
}

function* start(machine: Machine): Effects {
  const { data } = machine;
  machine.announceData();
  if (!data) return;
  if (data.wasPrimary) append(data);
  yield 100;
  data.wasPrimary = false;
  const postgres = new Postgres(machine, data);
  machine.postgres = postgres;
  machine.dispatch({ kind: "postgres-started" });
  machine.cluster.world.after(machine.cluster.world.random.scale(10, 600), () => {
    postgres.started = true;
  });
}

function* stop(machine: Machine, gently: boolean): Effects {
  const { postgres } = machine;
  if (!postgres) return;
  postgres.admitsApps = false;
  postgres.waiting = [];
  if (gently && postgres.writable) {
    append(postgres.data);
    postgres.data.wasPrimary = false;
  }
  yield gently ? 300 : 20;
  machine.endPostgres(null);
}

function* clone(machine: Machine, source: Source): Effects {
  const from = connect(machine, source);
  if (from.slots.term !== source.term || !from.slots.holders.includes(machine.id)) throw new TaskFailure("No slot.");
  yield 1500;
  if (connect(machine, source) !== from) throw new TaskFailure("The source has restarted.");
  const copy = copyOf(from.data);
  yield 50;
  machine.cluster.sites?.discards(machine, copy);
  machine.data = copy;
}

function* rewind(machine: Machine, source: Source): Effects {
  const own = machine.data as Data;
  connect(machine, source);
  yield 100;
  const from = connect(machine, source);
  const copiedLsn = from.data.wal.length;
  machine.cluster.sites?.discards(machine, from.data);
  machine.data = null;
  yield 300;
  if (connect(machine, source) !== from) throw new TaskFailure("The source has restarted.");
  if (!sharePrefix(own, from.data, apparentFork(own, from.data))) {
    throw new Violation("spliced-wal", `pg_rewind on ${machine.id} misses where it diverged from ${source.id}`);
  }
  // The files are newer than the WAL that came with them.
  machine.data = { ...copyOf(from.data), wal: from.data.wal.slice(0, copiedLsn), consistentAt: from.data.wal.length };
}

function connect(machine: Machine, { id }: Source): Postgres {
  const source = machine.cluster.machines.get(id);
  if (source?.postgres?.open && source.reaches(machine.id) && machine.reaches(id)) return source.postgres;
  throw new TaskFailure(`${id} cannot be reached.`);
}
