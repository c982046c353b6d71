// Whatever befalls its workers, a procedure ends with the old data or the new, whole, and leaves stopped what the
// operator had stopped. A failure prints the seed and every call of its run.
import { describe, expect, test, vi } from "vitest";
import { ModelCluster, NEW_MAJOR, OLD_MAJOR, type Sabotage } from "./model.ts";
import { Simulation } from "./simulate.ts";

vi.mock("node:timers/promises", async (original) => ({ ...(await original()), setTimeout: async () => {} }));

const SEEDS = Array.from({ length: 600 }, (_, seed) => seed);
const TARGET = { manifest: { name: "shop" } };

const stoppedIn = ({ layout }: ModelCluster) => layout.nodes.filter(({ stopped }) => stopped).map(({ id }) => id);
const dataOf = (cluster: ModelCluster) => cluster.foldersOf(cluster.primary).data;
const missingFrom = (data, writes) => writes.filter(({ id }) => !data.writes.includes(id));

function stopByOperator(cluster: ModelCluster, id: string) {
  cluster.layout.nodes.find((node) => node.id === id).stopped = true;
  cluster.stop(id);
}

/** Each sets the scene, and gives the work and a check of how it has ended. */
const SCENARIOS = {
  restore(cluster: ModelCluster, { random }: Simulation) {
    if (cluster.nodes.length > 1 && random.chance(0.5)) stopByOperator(cluster, "n2");
    cluster.failsTrial = random.chance(0.25);
    const stopped = stoppedIn(cluster);
    return {
      work: (procedures, task) => procedures.restore("shop", { point: { label: "backup" } }, task),
      check(outcome) {
        const data = dataOf(cluster);
        const isNew = data.origin === "restored";
        expect(isNew || outcome !== "succeeded").toBe(true);
        // A restore gives up the writes on the old data, and never one on the new.
        expect(
          missingFrom(
            data,
            cluster.acknowledged.filter(({ origin }) => !isNew || origin === "restored"),
          ),
        ).toEqual([]);
        expect(stoppedIn(cluster)).toEqual(isNew ? [] : stopped);
        expect(cluster.nodes.map((node) => cluster.foldersOf(node).data?.origin)).toEqual(
          cluster.nodes.map(() => data.origin),
        );
        return isNew;
      },
    };
  },

  upgrade(cluster: ModelCluster, { random }: Simulation) {
    cluster.failsTrial = random.chance(0.25);
    return {
      work: (procedures, task) => procedures.upgrade(TARGET, async () => {}, task),
      check(outcome) {
        const isNew = cluster.major === NEW_MAJOR;
        expect(isNew || outcome !== "succeeded").toBe(true);
        expect(missingFrom(dataOf(cluster), cluster.acknowledged)).toEqual([]);
        // The old major's data stays until the new one has a backup.
        expect(cluster.nodes.filter(({ majors }) => !majors[OLD_MAJOR].data)).toEqual([]);
        return isNew;
      },
    };
  },

  recover(cluster: ModelCluster) {
    for (const id of ["n0", "n1", "n4"].slice(0, cluster.nodes.length / 2 + 1)) stopByOperator(cluster, id);
    const stopped = stoppedIn(cluster);
    const before = [...cluster.acknowledged];
    return {
      work: (procedures, task) => procedures.recover("shop", { node: "n2", highestTerm: null }, task),
      mayStayDown: () => !cluster.layout.recovered_by || stoppedIn(cluster).filter((id) => id < "n3").length > 1,
      check(outcome) {
        const isNew = cluster.layout.recovered_by !== undefined;
        expect(isNew || outcome !== "succeeded").toBe(true);
        const { copies, majors } = cluster.node("n2");
        expect(missingFrom(majors[OLD_MAJOR].data, cluster.acknowledged)).toEqual([]);
        if (isNew) expect([...copies.values()].map((copy) => missingFrom(copy, before))).toEqual([[]]);
        // A recovery starts the voters, and never a node of the secondary site.
        expect(stoppedIn(cluster)).toEqual(
          expect.arrayContaining(isNew ? stopped.filter((id) => id === "n4") : stopped),
        );
        return isNew;
      },
    };
  },

  "lossless flip"(cluster: ModelCluster) {
    stopByOperator(cluster, "n1");
    return {
      work: (procedures, task) => procedures.flipSite("shop", { to: "b", acceptDataLoss: false }, task),
      check(outcome) {
        expect(cluster.primary.id > "n2" || outcome !== "succeeded").toBe(true);
        expect(missingFrom(dataOf(cluster), cluster.acknowledged)).toEqual([]);
        expect(stoppedIn(cluster)).toEqual(["n1"]);
        return cluster.primary.id > "n2";
      },
    };
  },

  "forced flip"(cluster: ModelCluster) {
    const LOST = -1;
    stopByOperator(cluster, "n1");
    for (const node of cluster.nodes.slice(0, 3)) {
      cluster.foldersOf(node).data.writes.push(LOST);
      cluster.lost.add(node);
      cluster.stop(node.id);
    }
    return {
      work: (procedures, task) => procedures.flipSite("shop", { to: "b", acceptDataLoss: true }, task),
      mayStayDown: () => !cluster.layout.epoch,
      check(outcome) {
        const isNew = cluster.layout.epoch !== undefined;
        expect(isNew || outcome !== "succeeded").toBe(true);
        expect(cluster.layout.epoch?.number ?? 1).toBe(1);
        const { copies, majors } = cluster.node("n0");
        expect([...copies.values(), majors[OLD_MAJOR].data].some(({ writes }) => writes.includes(LOST))).toBe(true);
        if (isNew) expect(missingFrom(dataOf(cluster), cluster.acknowledged)).toEqual([]);
        expect(stoppedIn(cluster)).toContain("n1");
        return isNew;
      },
    };
  },
};
const SIZES = { restore: [1, 3, 3, 6], upgrade: [1, 3, 5], recover: [3, 6], "lossless flip": [6], "forced flip": [6] };

async function simulate(name: keyof typeof SCENARIOS, seed: number, sabotage?: Sabotage) {
  const cluster = new ModelCluster(SIZES[name][seed % SIZES[name].length], sabotage);
  const simulation = new Simulation(seed, cluster);
  try {
    cluster.live({ supervises: true });
    const { work, check, mayStayDown } = SCENARIOS[name](cluster, simulation);
    const outcome = await simulation.operate("first", work, { faults: 1 + (seed % 4), mayAbandon: true });
    // Any later operation, such as a restart.
    const restart = (procedures, task) => procedures.settle("shop", task).then(() => cluster.publish());
    expect(await simulation.operate("next", restart)).toBe("succeeded");
    cluster.live({ supervises: true });
    await simulation.thawAll();
    cluster.live({ supervises: true });
    const { restore, recovery, upgrade, flip } = cluster.layout;
    expect(
      [restore, recovery, upgrade?.step === "opened" ? undefined : upgrade, flip?.fenced || undefined].filter(Boolean),
    ).toEqual([]);
    if (!mayStayDown?.()) expect(cluster.primary).toMatchObject({ isOnTrial: false });
    return { isNew: check(outcome), ...simulation.counts };
  } catch (error) {
    throw new Error(`Seed ${seed}: ${error.message}\n${simulation.trace.join("\n")}`, { cause: error });
  }
}

describe.for(Object.keys(SCENARIOS))("a %s", (name) => {
  test("ends with the old data or the new, through crashes, lost replies and thawed workers", async () => {
    const ends = [];
    for (const seed of SEEDS) ends.push(await simulate(name, seed));

    // Runs in which nothing went wrong, or which all ended on one side, would prove nothing.
    for (const happened of [
      (end) => end.isNew,
      (end) => !end.isNew,
      (end) => end.crashes,
      (end) => end.lostReplies,
      (end) => end.thawedCalls,
    ]) {
      expect(ends.filter(happened).length, String(happened)).toBeGreaterThan(SEEDS.length / 50);
    }
  });
});

test.each([
  ["nodes", "no-node-fencing"],
  ["the Director", "no-director-fencing"],
] as const)("without fencing by %s, a thawed worker does harm", async (_, sabotage) => {
  const runAll = async () => {
    for (const seed of SEEDS)
      for (const name of ["restore", "upgrade", "recover"] as const) await simulate(name, seed, sabotage);
  };

  await expect(runAll()).rejects.toThrow(/is frozen/);
});
