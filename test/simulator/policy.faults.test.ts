// What each part of the policy does to a calm, simulated cluster, over many timings.
import { describe, expect, test } from "vitest";
import { Cluster } from "./cluster.ts";
import { DEFAULT_POLICY } from "./operator.ts";
import { World } from "./world.ts";

function settled(seed, policy = {}, size = 3) {
  const world = new World(seed, true);
  const cluster = new Cluster(world, size, undefined, { ...DEFAULT_POLICY, ...policy });
  expect(world.runUntil(() => cluster.isSettled(), 60_000)).toBe(true);
  /** Who serves once all that can happen has. Apps rest, so that the nodes come to hold the same. */
  const primary = () => {
    world.runFor(8000);
    return cluster.primary()?.id ?? null;
  };
  cluster.appsRest = true;
  world.runFor(2000);
  const node = (id) => cluster.machines.get(id);
  return { world, cluster, operator: cluster.operator, node, primary, story: () => world.trace.join("\n") };
}

describe.each([1, 2, 3])("seed %i", (seed) => {
  test("the highest priority wins a failover, but deposes no primary", () => {
    const { node, primary } = settled(seed, { priorities: { n3: 7, n4: 2 } }, 5);
    expect(primary()).toBe("n0");
    node("n0").crash();
    expect(primary()).toBe("n3");
  });

  test("a node of priority 0 that alone has the last commits passes them on, and never serves", () => {
    const { world, cluster, node, primary, story } = settled(seed, { priorities: { n1: 0 } });
    world.cuts.add("n0>n2");
    cluster.appsRest = false;
    world.runFor(1000);
    node("n0").crash();
    expect(primary()).toBe("n2");
    expect(story()).toMatch(/n1 t2: Won term 2[\s\S]*n1 t2: Handing over to n2/);
  });

  test("the only node that may serve restarts with no fence, and no other is promoted meanwhile", () => {
    const { node, primary, story } = settled(seed, { priorities: { n1: 0, n2: 0 }, fences: true });
    node("n0").crash();
    expect(primary()).toBe(null);
    node("n0").boot();
    expect(primary()).toBe("n0");
    expect(story()).not.toMatch(/n[12] t\d+: Won/);
  });

  test("a failover that is asked for before the primary is missed happens all the same", () => {
    const { operator, node, primary } = settled(seed, { autoFailover: false });
    node("n0").crash({ dark: true });
    operator.failOver();
    expect(primary()).toMatch(/n[12]/);
  });

  test("a primary that is given priority 0 switches over without blocking first", () => {
    const { operator, primary, story } = settled(seed);
    operator.setPriority("n0", 0);
    expect(primary()).toMatch(/n[12]/);
    expect(story()).not.toContain("Blocking.");
  });

  test("priority 0 gives way on one node, and holds again once there are others", () => {
    const { cluster, primary } = settled(seed, { priorities: { n0: 0 } });
    expect(primary()).not.toBe("n0");
    cluster.resize(1);
    expect(primary()).toBe("n0");
    cluster.resize(3);
    expect(primary()).toMatch(/n[34]/);
  });

  test("while paused, only the former primary is elected, even after a power cut", () => {
    const { cluster, operator, node, primary } = settled(seed, { priorities: { n1: 9 } });
    operator.setPaused(true);
    expect(primary()).toBe("n0");
    for (const machine of cluster.all()) machine.crash({ dark: true });
    for (const id of ["n1", "n2"]) node(id).boot();
    expect(primary()).toBe(null);
    node("n0").boot();
    expect(primary()).toBe("n0");
    node("n0").crash();
    operator.setPaused(false);
    expect(primary()).toBe("n1");
  });

  test("with auto_failover off, a switchover works, and a failover that is asked for happens once", () => {
    const { operator, node, primary } = settled(seed, { autoFailover: false });
    node("n0").tell({ kind: "handover-requested", to: "n2" });
    const successor = node(primary());
    expect(successor.id).not.toBe("n0");
    successor.crash();
    expect(primary()).toBe(null);
    operator.failOver();
    expect(primary()).not.toBe(null);
    successor.boot();
    node(primary()).crash();
    expect(primary()).toBe(null);
  });

  test("minimum_standbys allows one failover of five nodes, and withholds the second", () => {
    const { node, primary, story } = settled(seed, { minimumStandbys: 3 }, 5);
    node("n0").crash();
    node(primary()).crash();
    expect(primary()).toBe(null);
    expect(story()).toContain("minimum_standbys is 3, and only 2 would be left");
    node("n0").boot();
    expect(primary()).not.toBe(null);
  });

  test("a failing fence stops every promotion but the former primary's own, and a switchover's", () => {
    const { operator, node, primary } = settled(seed, { fences: true });
    operator.fenceWorks = false;
    node("n0").crash();
    expect(primary()).toBe(null);
    node("n0").boot();
    expect(primary()).toBe("n0");
    node("n0").tell({ kind: "handover-requested", to: "n1" });
    expect(primary()).toMatch(/n[12]/);
  });

  test("an unhealthy primary hands over, but not while paused, and not to another unhealthy node", () => {
    const { operator, node, primary } = settled(seed);
    const failHealthCheck = (id) => node(id).tell({ kind: "health-checked", isUnhealthy: true });
    operator.setPaused(true);
    failHealthCheck("n0");
    failHealthCheck("n1");
    expect(primary()).toBe("n0");
    operator.setPaused(false);
    expect(primary()).toBe("n2");
    failHealthCheck("n2");
    expect(primary()).toBe("n2");
  });
});
