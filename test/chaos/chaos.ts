import { setTimeout as sleep } from "node:timers/promises";
import { Consumer, command } from "../harness/consumer.ts";
import { query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { Lab, type LabNode, LabSites, Writers } from "../lab/index.ts";
import { Random } from "../simulator/world.ts";
import { FAULTS, type Fault } from "./faults.ts";
import { assertHoldsAll, flipSites } from "./flips.ts";
import { POLICY_ROUNDS } from "./policy.ts";
import { App } from "./workloads.ts";

const ROLLOUT = "a rollout restarts the standbys";

export interface ChaosOptions {
  /** Fixes the choices, though not the timing of real processes. */
  seed: number;
  /** Six nodes are two sites, which are flipped after every round. */
  size: number;
  faults: number;
  /** The share of the rounds that run under an operator's policy. */
  policyShare?: number;
  /** Names in `WORKLOADS`. The rounds without a policy run under each in turn. */
  workloads?: string[];
  /** Runs on a major that keeps slots, with a consumer that is away for some rounds. Not with two sites, whose flips lose it. */
  consumer?: boolean;
  signal?: AbortSignal;
  report(line: string): void;
}

export interface ChaosResult {
  faults: number;
  acknowledged: number;
  terms: number;
  /** The ids that the consumer has read. */
  streamed?: number;
}

/** Throws when a write is lost or the cluster does not heal, and then keeps the nodes' folders to look into. */
export async function runChaos(options: ChaosOptions): Promise<ChaosResult> {
  // Shorter than the defaults, to fit more elections into the time, and to provoke a few that are not needed.
  const guard = { lease_ms: 1000, silence_ms: 1500 };
  const sites = options.size === 6 ? new LabSites() : null;
  // Few, so that taking them all is quick.
  const config = { max_connections: 40 };
  const { binDir, major } = options.consumer ? (await twoMajors()).newer : {};
  const logical = major && { binDir, logical: { major } };
  const lab = await Lab.start({ size: options.size, guard, config, ...(sites && { sites }), ...logical });
  const consumer = logical ? await startConsumer(lab) : null;
  const writers = new Writers(lab, { throughRouter: 3 });
  let keepFolder = true;
  try {
    const random = new Random(options.seed);
    let faults = 0;
    let policyRounds = 0;
    const app = await App.install(lab, writers);
    const { workloads = [] } = options;
    for (let rounds = 0; faults < options.faults && !options.signal?.aborted; rounds++) {
      const hasPolicy = !sites && options.policyShare !== undefined && random.chance(options.policyShare);
      const workload = hasPolicy ? undefined : workloads[(rounds - policyRounds) % workloads.length];
      const story: string[] = [];
      const startedAtMs = performance.now();
      const tell = (): string => `${workload ? `under ${workload}: ` : ""}${story.join(", then ")}`;
      const scene = { lab, writers, random, story };
      if (consumer && rounds % 5 === 2) await consumer.stop();
      if (consumer && rounds % 5 === 4) consumer.start();
      try {
        if (hasPolicy) await policyRound(scene, policyRounds++);
        else if (workload) await workloadRound(scene, app, workload);
        else await round(scene, { overlapShare: 0.5 });
      } catch (error) {
        options.report(`Failed ${tell()}`);
        throw error;
      }
      if (sites) story.push(await flipSites({ lab, sites, writers, random }, rounds));
      faults += story.filter((event) => event !== ROLLOUT).length;
      const seconds = ((performance.now() - startedAtMs) / 1000).toFixed(1);
      options.report(`${String(faults).padStart(4)}  ${tell()} (${seconds} s)`);
    }
    const [primary] = await lab.healthy();
    await writers.stop();
    for (const node of lab.nodes) {
      await assertHoldsAll(writers, node);
      await app.assertHoldsAll(node);
    }
    if (consumer) await assertStreamIsWhole(consumer, lab, writers);
    keepFolder = false;
    return {
      faults,
      acknowledged: writers.acknowledged.length - writers.givenUp.size + app.acknowledged.length,
      streamed: consumer?.ids.size,
      terms: (await primary.status())?.term ?? 0,
    };
  } finally {
    await consumer?.stop();
    await writers.stop();
    await lab.dispose({ keepFolder });
    if (keepFolder) options.report(`The nodes' logs and data are in ${lab.folder}`);
  }
}

async function startConsumer({ consumerUri }: Lab): Promise<Consumer> {
  await command(consumerUri, "CREATE_REPLICATION_SLOT chaos LOGICAL test_decoding");
  return new Consumer(consumerUri, { slot: "chaos", table: "writes" }).start();
}

/** It has every acknowledged id, and has never seen one that the database lacks. */
async function assertStreamIsWhole(consumer: Consumer, lab: Lab, writers: Writers): Promise<void> {
  await consumer.stop();
  await consumer.start().awaitAll(writers.acknowledged);
  const stored = new Set((await query(lab.uri, "select id from writes")).map(({ id }) => Number(id)));
  const phantoms = [...consumer.seen].filter((id) => !stored.has(id));
  if (phantoms.length > 0) throw new Error(`The consumer has seen ids that were lost: ${phantoms.slice(0, 20)}`);
}

interface Scene {
  lab: Lab;
  writers: Writers;
  random: Random;
  /** Each fault is added as it strikes. */
  story: string[];
}

/** The workload lasts until every node is back, so it also meets the rewinds and the clones. */
async function workloadRound(scene: Scene, app: App, workload: string): Promise<void> {
  await app.during(workload, async () => {
    // An open transaction matters most to standbys that have restarted since it began.
    if (scene.random.chance(workload === "savepoints" ? 0.8 : 0.25)) await restartStandbys(scene);
    await round(scene, { overlapShare: 0.3 });
    await scene.lab.healthy();
  });
  await app.emptyBulk();
}

/** A rollout, up to its switchover. The fault that follows strikes in place of that. */
async function restartStandbys({ lab, story }: Scene): Promise<void> {
  const [, ...standbys] = await lab.healthy();
  story.push(ROLLOUT);
  for (const node of standbys) {
    await node.stop();
    await node.start();
    await lab.healthy();
  }
}

/** One fault, which the majority must ride out; or a few that overlap, after which the cluster must heal. */
async function round(
  { lab, writers, random, story }: Scene,
  { overlapShare }: { overlapShare: number },
): Promise<void> {
  const [primary] = await lab.healthy();
  const possible = Object.entries(FAULTS).filter(([, { cuts }]) => !cuts || lab.network);
  const strike = async ([name, fault]: [string, Fault], victim: LabNode): Promise<Fault> => {
    story.push(`${name} at ${victim.id}${victim === primary ? " (primary)" : ""}`);
    await fault.inflict(lab, victim, random.pick(lab.nodes.filter((node) => node !== victim)));
    return fault;
  };

  const first = await strike(random.pick(possible), random.chance(0.7) ? primary : random.pick(lab.nodes));
  if (random.chance(1 - overlapShare) && !first.stopsAll) {
    await writers.progress();
    await sleep(random.between(0, 1500));
  } else {
    for (let more = random.pick([1, 1, 2]); more > 0; more--) {
      await sleep(random.scale(5, 2500));
      if (random.chance(0.3)) await lab.restore();
      const overlapping = possible.filter(
        ([name, { wipes }]) => !wipes && name !== "switchover" && name !== "stop node",
      );
      await strike(random.pick(overlapping), random.pick(lab.nodes));
    }
    await sleep(random.scale(5, 2500));
  }
  await lab.restore();
  await writers.progress();
}

/** The policies take turns, so that a short run has each. */
async function policyRound({ lab, writers, random, story }: Scene, turn: number): Promise<void> {
  const [primary, ...others] = await lab.healthy();
  const rounds = Object.entries(POLICY_ROUNDS);
  const [policy, play] = rounds[turn % rounds.length] as (typeof rounds)[number];
  story.push(policy);
  const strike = async (): Promise<void> => {
    const name = random.pick([
      "kill node",
      "kill agent",
      "kill postgres",
      "freeze node",
      ...(lab.network ? ["isolate"] : []),
    ]);
    story[0] += ` with ${name} at ${primary.id} (primary)`;
    await FAULTS[name]?.inflict(lab, primary, random.pick(others));
  };
  await play({ lab, writers, random, primary, others, strike });
  await lab.restore();
  await writers.progress();
}
