// One run: a first deploy, a storm of faults, a calm with only a majority, and a calm with everyone.
import { Violation } from "./checker.ts";
import { Cluster, type Sabotage } from "./cluster.ts";
import { FAULT_NAMES, inject, POLICY_FAULT_NAMES } from "./faults.ts";
import type { Machine } from "./machine.ts";
import { DEFAULT_POLICY, randomPolicy } from "./operator.ts";
import { isConsistent, lastMarker } from "./wal.ts";
import { CALM, World } from "./world.ts";

const PATIENCE_MS = 60_000;

export interface Outcome {
  violation: Violation | null;
  acknowledgedWrites: number;
  /** Promotions of a standby that was not open for reads. */
  closedPromotions: number;
  majorityHolds: number;
  /** Of data that a forced flip had left behind. */
  copies: number;
  terms: number;
  /** The run reached the phase in which a bare majority has to serve. */
  triedMajority: boolean;
  /** Those that were carried out, with two sites. */
  flips?: { lossless: number; forced: number } | undefined;
  trace: string[];
}

export function simulate(
  seed: number,
  options: { sabotage?: Sabotage; trace?: boolean; twoSites?: boolean } = {},
): Outcome {
  const world = new World(seed, options.trace ?? false);
  const hasPolicy = seed % 4 >= 2;
  const policy = hasPolicy ? randomPolicy(world.random) : DEFAULT_POLICY;
  const cluster = new Cluster(world, options.twoSites ? "two sites" : seed % 2 === 0 ? 3 : 5, options.sabotage, policy);
  let violation: Violation | null = null;
  let triedMajority = false;
  try {
    if (world.random.chance(0.8)) world.runUntil(() => cluster.isSettled(), PATIENCE_MS);
    storm(cluster, hasPolicy);
    calm(cluster);
    triedMajority = serveWithMajority(cluster);
    rejoinEveryone(cluster);
  } catch (error) {
    if (!(error instanceof Violation)) throw error;
    violation = error;
    world.note(error.message);
  }
  const { acknowledgedWrites, terms } = cluster.checker;
  const { closedPromotions, majorityHolds, sites } = cluster;
  const copies = cluster.all().reduce((sum, machine) => sum + machine.copies.size, 0);
  const trace = world.trace ?? [];
  return {
    violation,
    acknowledgedWrites,
    closedPromotions,
    majorityHolds,
    copies,
    terms,
    triedMajority,
    flips: sites?.flips,
    trace,
  };
}

/** Each run has only some kinds of trouble, so that each kind also gets to act undisturbed by the rest. */
function storm(cluster: Cluster, hasPolicy: boolean): void {
  const { world } = cluster;
  const { random } = world;
  const sometimes = (most: number) => (random.chance(0.5) ? random.between(0, most) : 0);
  world.weather = {
    loss: sometimes(0.25),
    delay: sometimes(0.15),
    repeat: sometimes(0.15),
    crashBetweenEffects: sometimes(0.04),
    taskFailure: sometimes(0.03),
    slowEffect: sometimes(0.3),
  };
  const kinds = [random.pick(["crash", "pause", "isolate"] as const), ...FAULT_NAMES.filter(() => random.chance(0.4))];
  if (hasPolicy) kinds.push(...POLICY_FAULT_NAMES.filter(() => random.chance(0.5)));
  if (cluster.sites) kinds.push("flip", ...(random.chance(0.6) ? (["forceFlip"] as const) : []));
  for (let count = 0; count < 14; count++) {
    inject(cluster, random.pick(kinds));
    // Often the next fault waits for the moment when a new primary is being promoted.
    const { terms } = cluster.checker;
    if (random.chance(0.4)) world.runUntil(() => cluster.checker.terms > terms, 5000);
    else world.runFor(random.scale(30, 5000));
  }
}

function calm(cluster: Cluster): void {
  cluster.world.note("CALM");
  cluster.world.weather = CALM;
  cluster.world.cuts.clear();
  cluster.operator.comeToHelp();
  cluster.sites?.restorePower();
  for (const machine of cluster.all()) {
    machine.nowMs();
    machine.clockRate = 1;
    machine.resume();
    machine.release();
    machine.boot();
  }
}

/** Takes down as many nodes as the voters can spare, and any secondary site, and expects the rest to commit. */
function serveWithMajority(cluster: Cluster): boolean {
  const { world, keptDown } = cluster;
  const wanted = String(cluster.wantedVoters().toSorted());
  const voters = votersOf(cluster);
  // A marker from before a forced flip may name the same nodes, but no longer says who votes.
  const agree = voters
    .flatMap(({ data }) => (data ? lastMarker(data) : []))
    .every((marker) => cluster.vouchesFor(marker.term) && String(marker.voters.toSorted()) === wanted);
  if (!agree || cluster.machines.size !== cluster.size || cluster.checker.acknowledgedWrites === 0) return false;

  const isWhole = ({ data, vote }: Machine) => data !== null && isConsistent(data) && vote !== null;
  for (const machine of voters) if (!isWhole(machine)) keptDown.add(machine);
  while (keptDown.size < Math.floor(voters.length / 2)) keptDown.add(world.random.pick(voters));
  for (const machine of cluster.all()) if (!voters.includes(machine)) keptDown.add(machine);
  for (const machine of keptDown) machine.crash({ dark: world.random.chance(0.5) });
  // A rewind that loses its source leaves a node empty, and then there is no majority to ask anything of.
  const hasMajority = () =>
    cluster.all().filter((each) => !keptDown.has(each) && isWhole(each)).length > voters.length / 2;
  world.runFor(600);
  const { acknowledgedWrites } = cluster.checker;
  const served = world.runUntil(() => cluster.checker.acknowledgedWrites > acknowledgedWrites, PATIENCE_MS);
  const mayServe = cluster.all().some((each) => !keptDown.has(each) && isWhole(each) && !cluster.operator.bars(each));
  if (!served && hasMajority() && mayServe) throw new Violation("no-primary", "a healthy majority commits nothing");
  keptDown.clear();
  return served;
}

function rejoinEveryone(cluster: Cluster): void {
  calm(cluster);
  const { checker, world } = cluster;
  const { acknowledgedWrites } = checker;
  const isWell = () => {
    const primary = cluster.primary()?.postgres;
    if (!primary || !cluster.isSettled() || checker.acknowledgedWrites === acknowledgedWrites) return false;
    if (cluster.operator.bars(primary.machine)) return false;
    cluster.appsRest = true;
    const follows = ({ postgres }: (typeof primary)["machine"]) =>
      postgres === primary || (postgres?.source() === primary && postgres.data.wal.length === primary.data.wal.length);
    return cluster.all().every(follows);
  };
  if (!world.runUntil(isWell, PATIENCE_MS)) {
    // A wiped disk and rewinds that lost their source can together leave no majority. Only a recovery ends that.
    const counted = cluster.sites ? votersOf(cluster) : cluster.all();
    const hasLostMajority = counted.filter(({ data }) => data).length <= cluster.wantedVoters().length / 2;
    if (hasLostMajority && cluster.newestOpened && !cluster.primary()) return;
    throw new Violation(cluster.primary() ? "no-rejoin" : "no-primary", "the healed cluster does not become whole");
  }
  for (const { id, data } of cluster.all()) if (data) checker.holdsPromised(id, data);
}

function votersOf(cluster: Cluster): Machine[] {
  return cluster.all().filter(({ id }) => cluster.wantedVoters().includes(id));
}
