import type { Cluster } from "./cluster.ts";
import type { Machine } from "./machine.ts";
import { lastMarker } from "./wal.ts";
import { CALM } from "./world.ts";

type Fault = (cluster: Cluster, victim: Machine, durationMs: number) => void;

const crash: Fault = (cluster, victim) => cluster.crashAndReboot(victim, { dark: cluster.world.random.chance(0.4) });

const powerCut: Fault = (cluster) => {
  for (const machine of cluster.all()) cluster.crashAndReboot(machine, { dark: true });
};

const killPostgres: Fault = (_, victim) => victim.endPostgres("PostgreSQL was killed.");

const pause: Fault = ({ world }, victim, durationMs) => {
  if (!victim.agent) return;
  victim.paused = world.random.pick(["agent", "all"] as const);
  world.after(durationMs, () => victim.resume());
};

const isolate: Fault = (cluster, victim, durationMs) => {
  const companion = cluster.machines.size > 3 && cluster.world.random.pick(cluster.all());
  const isInside = (id: string) => id === victim.id || (companion && id === companion.id);
  cut(cluster, durationMs, (from, to) => !isInside(from) !== !isInside(to));
};

const deafen: Fault = (cluster, victim, durationMs) => cut(cluster, durationMs, (_, to) => to === victim.id);
const mute: Fault = (cluster, victim, durationMs) => cut(cluster, durationMs, (from) => from === victim.id);
const scatter: Fault = (cluster, _, durationMs) => cut(cluster, durationMs, () => cluster.world.random.chance(0.35));

const driftClock: Fault = ({ world }, victim) => {
  victim.nowMs();
  victim.clockRate = world.random.scale(0.4, 2.5);
};

/** An app opens a transaction of many subtransactions and keeps it open. Some standbys then restart, or all. */
const overflow: Fault = (cluster) => {
  const { world } = cluster;
  const primary = cluster.primary()?.postgres;
  if (!primary || !cluster.isSettled()) return;
  primary.overflowed = true;
  for (const machine of cluster.all().filter((each) => each !== primary.machine && world.random.chance(0.7))) {
    world.after(world.random.scale(200, 3000), () => world.weather !== CALM && cluster.crashAndReboot(machine));
  }
};

/** The promise covers the loss of one disk at a time, among three voters or more. */
const wipe: Fault = (cluster, victim) => {
  const hasCopies = cluster.all().every(({ data, vote }) => vote && data && lastMarker(data).voters.length >= 3);
  if (!hasCopies || cluster.size < 3 || !cluster.newestOpened) return;
  cluster.crashAndReboot(victim, { dark: true });
  victim.data = null;
  if (cluster.world.random.chance(0.8)) [victim.vote, victim.orders] = [null, {}];
};

/** An operation holds the victim and often the others too. Some lose power meanwhile, and must come back held. */
const hold: Fault = (cluster, victim, durationMs) => {
  const { world } = cluster;
  const holdsAll = world.random.chance(0.5);
  for (const machine of cluster.all().filter((each) => each === victim || holdsAll || world.random.chance(0.3))) {
    machine.hold(() => {
      const confirmed = cluster.all().filter(({ isHoldConfirmed }) => isHoldConfirmed);
      if (confirmed.length > cluster.machines.size / 2) cluster.majorityHolds++;
      if (world.weather !== CALM && world.random.chance(0.4)) cluster.crashAndReboot(machine, { dark: true });
    });
    world.after(durationMs, () => machine.release());
  }
};

const switchOver: Fault = (cluster) =>
  cluster.primary()?.tell({ kind: "handover-requested", to: cluster.world.random.pick(cluster.all()).id });

const pauseFailover: Fault = ({ operator, world }, _, durationMs) => {
  operator.setPaused(true);
  world.after(2 * durationMs, () => world.weather !== CALM && operator.setPaused(false));
};

const setPriority: Fault = ({ operator, world }, victim) =>
  operator.setPriority(victim.id, world.random.pick([0, 0, 1, 5, null]));

const askForFailover: Fault = ({ operator }) => operator.failOver();

const breakFence: Fault = ({ operator, world }, _, durationMs) => {
  operator.fenceWorks = false;
  world.after(durationMs, () => {
    operator.fenceWorks = true;
  });
};

const failHealthCheck: Fault = ({ world }, victim, durationMs) => {
  victim.tell({ kind: "health-checked", isUnhealthy: true });
  world.after(durationMs, () => victim.tell({ kind: "health-checked", isUnhealthy: false }));
};

/** It may turn round in the middle of a change, as the rollback of a failed one does. */
const resize: Fault = (cluster) => {
  if (cluster.sites) return;
  const size = cluster.world.random.pick([1, 3, 3, 5, 5]);
  const isWhole = cluster.all().every(({ data }) => data);
  if (cluster.newestOpened && cluster.checker.acknowledgedWrites > 0 && (size > 1 || isWhole)) cluster.resize(size);
};

const flip: Fault = (cluster) => cluster.checker.acknowledgedWrites > 0 && cluster.sites?.flip();
const forceFlip: Fault = (cluster) => cluster.checker.acknowledgedWrites > 0 && cluster.sites?.force();

const FAULTS = {
  crash,
  powerCut,
  killPostgres,
  pause,
  isolate,
  deafen,
  mute,
  scatter,
  driftClock,
  overflow,
  wipe,
  hold,
  switchOver,
  resize,
};
const POLICY_FAULTS = { pauseFailover, setPriority, askForFailover, breakFence, failHealthCheck };
const SITE_FAULTS = { flip, forceFlip };
export type FaultName = keyof typeof FAULTS | keyof typeof POLICY_FAULTS | keyof typeof SITE_FAULTS;
export const POLICY_FAULT_NAMES = Object.keys(POLICY_FAULTS) as FaultName[];
export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];

/** A leader or a candidate is the likeliest victim, since that is where the trouble is. */
export function inject(cluster: Cluster, name: FaultName): void {
  const { world } = cluster;
  const prominent = cluster.all().filter(({ agent }) => agent && agent.state.role.kind !== "follower");
  const victim = world.random.pick(prominent.length > 0 && world.random.chance(0.6) ? prominent : cluster.all());
  const durationMs = world.random.scale(500, 15_000);
  world.note(`FAULT ${name}, at ${victim.id}, for ${Math.round(durationMs)} ms`);
  ({ ...FAULTS, ...POLICY_FAULTS, ...SITE_FAULTS })[name](cluster, victim, durationMs);
}

function cut({ world, machines }: Cluster, durationMs: number, isCut: (from: string, to: string) => boolean): void {
  for (const from of machines.keys()) {
    for (const to of machines.keys()) {
      if (from === to || !isCut(from, to)) continue;
      world.cuts.add(`${from}>${to}`);
      world.after(durationMs, () => world.cuts.delete(`${from}>${to}`));
    }
  }
}
