// The election in a few plain cases. Each transcript is what the nodes decided, in order: node, term and reason.
import { expect, test } from "vitest";
import { Cluster } from "./cluster.ts";
import { World } from "./world.ts";

/** Three nodes in calm weather, with n0 as the primary of term 1. Gives the decisions that `act` brings about. */
function transcriptOf(act: (cluster: Cluster, world: World) => void): string {
  const world = new World(1, true);
  const cluster = new Cluster(world, 3);
  world.runUntil(() => cluster.isSettled(), 60_000);
  world.runFor(1000);
  world.trace.length = 0;
  act(cluster, world);
  return `\n${world.trace.map((line) => line.replace(/^\s*\S+\s+/, "")).join("\n")}\n`;
}

test("when the primary crashes, the standbys stop streaming, compare positions, and elect the furthest", () => {
  const transcript = transcriptOf((cluster, world) => {
    cluster.machines.get("n0").crash();
    world.runFor(4000);
  });

  expect(transcript).toMatchInlineSnapshot(`
    "
    n0 crashes
    n2 t1: Connecting to n0.
    n2 t1: There is no primary: stopping replication.
    n1 t1: Connecting to n0.
    n1 t1: There is no primary: stopping replication.
    n1 t1: There is no primary: measuring the data.
    n2 t1: There is no primary: measuring the data.
    n1 t1: No primary: waiting for a majority of nodes to elect one.
    n2 t1: Letting a better candidate go first.
    n1 t1: Becoming a candidate in term 2: a majority has no primary, and none of it is further than this node.
    n1 t2: Collecting votes in term 2.
    n2 t1: Voting for n1 in term 2: it holds all that this node does.
    n2 t2: Waiting for n1 to take over.
    n1 t2: Won term 2: promoting, still blocked.
    n2 t2: Waiting for n1 to be promoted.
    n1 t2: Committing the marker of term 2.
    n2 t2: Following n1 in term 2.
    n1 t2: Blocked. A majority has not yet stored its first commit. It opens when the standbys stream.
    n2 t2: Connecting to n1.
    n1 t2: Unblocking: a majority names this node and stores its commits.
    n2 t2: Streaming from n1 in term 2.
    n1 t2: Serving as the primary of term 2.
    n2 t2: Opening for reads.
    n2 t2: Streaming from n1 in term 2.
    "
  `);
});

test("a primary that is cut off blocks, and rewinds what it wrote alone when it returns", () => {
  const transcript = transcriptOf((_, world) => {
    for (const link of ["n0>n1", "n0>n2", "n1>n0", "n2>n0"]) world.cuts.add(link);
    world.runFor(8000);
    world.note("the partition heals");
    world.cuts.clear();
    world.runFor(6000);
  });

  expect(transcript).toMatchInlineSnapshot(`
    "
    n0 t1: Blocking. Only 1 of 3 nodes name it in upstream_node.lock, and it needs 2. Start or reconnect n1 or n2; if they are lost for good, run "howdah recover".
    n0 t1: Blocked. Only 1 of 3 nodes name it in upstream_node.lock, and it needs 2. Start or reconnect n1 or n2; if they are lost for good, run "howdah recover".
    n2 t1: There is no primary: stopping replication.
    n1 t1: There is no primary: stopping replication.
    n2 t1: There is no primary: measuring the data.
    n1 t1: There is no primary: measuring the data.
    n1 t1: No primary: waiting for a majority of nodes to elect one.
    n2 t1: Letting a better candidate go first.
    n1 t1: Becoming a candidate in term 2: a majority has no primary, and none of it is further than this node.
    n1 t2: Collecting votes in term 2.
    n2 t1: Voting for n1 in term 2: it holds all that this node does.
    n2 t2: Waiting for n1 to take over.
    n1 t2: Won term 2: promoting, still blocked.
    n2 t2: Waiting for n1 to be promoted.
    n1 t2: Committing the marker of term 2.
    n2 t2: Following n1 in term 2.
    n2 t2: Connecting to n1.
    n1 t2: Blocked. A majority has not yet stored its first commit. It opens when the standbys stream.
    n1 t2: Unblocking: a majority names this node and stores its commits.
    n1 t2: Serving as the primary of term 2.
    n2 t2: Opening for reads.
    n2 t2: Streaming from n1 in term 2.
    the partition heals
    n0 t1: Stepping down: no longer the primary.
    n0 t1: Starting PostgreSQL as a standby.
    n0 t1: Naming n1, the primary of term 2.
    n0 t2: PostgreSQL is starting.
    n0 t2: Joining term 2: measuring the data.
    n0 t2: This node has diverged: waiting for n1 to checkpoint, to rewind from it.
    n1 t2: Checkpointing, so that a diverged node can rewind.
    n1 t2: Serving as the primary of term 2.
    n0 t2: Rewinding: this node holds WAL that n1 does not.
    n0 t2: Starting PostgreSQL as a standby.
    n0 t2: Following n1 in term 2.
    n0 t2: Connecting to n1.
    n0 t2: Opening for reads.
    n0 t2: Streaming from n1 in term 2.
    "
  `);
});

test("a standby that is cut off fails its pre-vote, so no term begins and the primary never blocks", () => {
  const transcript = transcriptOf((_, world) => {
    for (const link of ["n2>n0", "n2>n1", "n0>n2", "n1>n2"]) world.cuts.add(link);
    world.runFor(8000);
    world.note("the partition heals");
    world.cuts.clear();
    world.runFor(3000);
  });

  expect(transcript).toMatchInlineSnapshot(`
    "
    n2 t1: There is no primary: stopping replication.
    n2 t1: There is no primary: measuring the data.
    n2 t1: No primary: waiting for a majority of nodes to elect one.
    the partition heals
    n2 t1: Following n0 in term 1.
    n2 t1: Connecting to n0.
    n2 t1: Opening for reads.
    n2 t1: Streaming from n0 in term 1.
    "
  `);
});

test("a node that has lost its disk does not vote, so one other node cannot be elected with it", () => {
  const transcript = transcriptOf(({ machines }, world) => {
    machines.get("n0").crash();
    const wiped = machines.get("n2");
    wiped.crash({ dark: true });
    Object.assign(wiped, { data: null, vote: null });
    world.note("n2 returns with an empty disk");
    wiped.boot();
    world.runFor(10_000);
  });

  expect(transcript).toMatchInlineSnapshot(`
    "
    n0 crashes
    n2 loses power
    n2 returns with an empty disk
    n2 t?: This node may have forgotten a vote, so it must hear from every other node. Start n0, n1.
    n2 t?: This node may have forgotten a vote, so it must hear from every other node. Start n0.
    n1 t1: The primary's agent is silent, but a majority does not miss it: no election.
    n1 t1: There is no primary: stopping replication.
    n1 t1: There is no primary: measuring the data.
    n1 t1: No primary: waiting for a majority of nodes to elect one.
    "
  `);
});
