// The layout names the new primary site before anything else happens, so after a crash the rest is simply done again.
//
//   lossless   the voters move over one at a time, and the primary hands over, as in a change of plan
//   forced     a new epoch begins, the other site is fenced, the new one elects, and the fence is lifted
import { copySuffixOf, type DiskReport, describeError, errorCode, HowdahError, LAST_EPOCH } from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";
import type { NodeReading } from "../cluster/agents.ts";
import { describeCluster, servingPrimary } from "../cluster/health.ts";
import { approveFlip, judgeFlip } from "../cluster/judge-flip.ts";
import { waitOnCluster } from "../cluster/waits.ts";
import { changeNodes, idsOf, type Layout, members, quorumNodes, settledMembership } from "./layout.ts";
import { allEnded, changeLayout, type Run, startAll } from "./run.ts";
import { moveVoters } from "./voters.ts";

export interface Flip {
  to: string;
  /** Lets it go ahead without the other site. */
  acceptDataLoss: boolean;
}

export interface Flipped {
  primary: string;
  /** Where the writes that were lost are kept. */
  copy: string | null;
  warnings: string[];
}

/** The nodes go on trying, but the operator should hear of it soon. */
const FENCE_FAILURES_TO_REPORT = 2;

export async function flipSite(run: Run, flip: Flip): Promise<Flipped> {
  const { machines, task } = run;
  task.signal.throwIfAborted();
  if ((await machines.readLayout()).flip?.by !== task.contextId) await begin(run, flip);
  const warnings = await finish(run, flip.to).catch((error: unknown) => {
    task.signal.throwIfAborted();
    const message = `The flip to ${flip.to} is not finished. ${describeError(error)}`;
    const hint = 'Fix that and run "howdah site flip" again, or turn back with --to.';
    throw new HowdahError("failed", "FlipUnfinished", message, { hint, cause: error });
  });
  const primary = await awaitPrimaryIn(run, flip.to);
  return { primary, copy: await findLostWrites(run), warnings };
}

/** Lifts the fence of a flip that another operation gave up. The flip stays unfinished. */
export async function settleFlip(run: Run): Promise<void> {
  if ((await run.machines.readLayout()).flip?.by !== run.task.contextId) await liftFence(run);
}

export function inNewEpoch(layout: Layout): Layout {
  const number = (layout.epoch?.number ?? 0) + 1;
  if (number > LAST_EPOCH) {
    throw new HowdahError("refused", "FlipRefused", `An instance can be flipped by force only ${LAST_EPOCH} times.`, {
      hint: "Make a new one from its backups, with restore_from.",
    });
  }
  const founders = idsOf(members(layout).filter((node) => settledMembership(layout.sites, node) === "voter"));
  return {
    ...changeNodes(layout, (node) => ({ membership: settledMembership(layout.sites, node) })),
    epoch: { number, founders },
  };
}

async function begin(run: Run, { to, acceptDataLoss }: Flip): Promise<void> {
  const judgement = judgeFlip(describeCluster(await run.machines.readNodes(), []), to);
  approveFlip(judgement, acceptDataLoss);
  if (judgement.method === "none") return;
  await changeLayout(run, (layout) => {
    if (!layout.sites) throw new Error("The instance has lost its second site.");
    const sites = { ...layout.sites, primary: layout.sites.names[0] === to ? 0 : 1 } as const;
    const forced = judgement.method === "forced";
    const begun = { ...layout, sites, flip: { by: run.task.contextId, fenced: forced } };
    return forced ? inNewEpoch(begun) : begun;
  });
}

/** Gives what the operator should be warned of. */
async function finish(run: Run, to: string): Promise<string[]> {
  const { machines, task } = run;
  const layout = await machines.readLayout();
  if (!layout.flip) return [];
  const warnings = layout.flip.fenced ? await takeOver(run, to) : [];
  await startAll(run);
  const isMoving = members(layout).some((node) => node.membership !== settledMembership(layout.sites, node));
  if (isMoving) {
    const leaving = members(layout).filter((node) => settledMembership(layout.sites, node) === "secondary");
    machines.absences.tolerate(idsOf(leaving), task.progress);
    task.progress(`Moving the voters to ${to} one at a time, and switching over`);
    await moveVoters(run, layout.nodes.length);
  }
  await machines.publish({ skipSilent: !isMoving });
  await awaitPrimaryIn(run, to);
  await machines.awaitRouter();
  await changeLayout(run, ({ flip: _, ...rest }) => rest);
  return warnings;
}

/** The fence is lifted after a failure too, or the operator could not turn back. */
async function takeOver(run: Run, to: string): Promise<string[]> {
  const { machines, task } = run;
  try {
    task.progress("Fencing the site that is down");
    await machines.startRouter();
    // They may be only frozen, and a primary that thaws would commit with its own standbys.
    await allEnded((await leftBehind(run)).map((id) => machines.killNode(id)));
    task.progress(`Electing a primary in ${to}`);
    await tellFounders(run);
    await awaitPrimaryIn(run, to);
  } catch (error) {
    await liftFence(run);
    throw error;
  }
  return liftFence(run);
}

/** One that is frozen would thaw as the secondary that it was, and never vote. So it is restarted. */
async function tellFounders({ machines }: Run): Promise<void> {
  const readings = await machines.publish({ skipSilent: true });
  const isSilent = (id: string): boolean => readings.some(({ node, status }) => node.id === id && !status);
  for (const id of idsOf(quorumNodes(await machines.readLayout())).filter(isSilent)) {
    await machines.killNode(id);
    await machines.startNode(id);
  }
}

async function awaitPrimaryIn({ machines, task }: Run, site: string): Promise<string> {
  const until = (readings: NodeReading[]): boolean => {
    if (servingPrimary(readings)?.node.site === site) return true;
    for (const reading of readings) if (reading.node.site === site) assertFenceHookWorks(reading);
    return false;
  };
  const readings = await waitOnCluster(machines, task, { what: `a primary in ${site}`, until });
  return servingPrimary(readings)?.node.id ?? "";
}

function assertFenceHookWorks({ node, status }: NodeReading): void {
  if (status?.failure?.task !== "fence" || status.failure.count < FENCE_FAILURES_TO_REPORT) return;
  throw new HowdahError("failed", "FenceFailed", `${node.id} may not be promoted. ${status.failure.cause}`);
}

/** Lets the fenced nodes run again, once the writes that rejoining would undo are copied aside. Gives warnings. */
async function liftFence(run: Run): Promise<string[]> {
  const { machines, task } = run;
  const { flip } = await machines.readLayout();
  if (!flip?.fenced) return [];
  task.signal.throwIfAborted();
  const suffix = copySuffixOf("lost", flip.by);
  const failures = new Map<string, string>();
  const unreached: string[] = [];
  for (const id of await holdersOfLostWrites(run)) {
    task.progress(`Copying the data of ${id} to ${await machines.dataDirOf(id)}.${suffix}`);
    await machines.runTask(id, { kind: "preserve", suffix }).catch((error: unknown) => {
      if (errorCode(error) === "NodeDown") unreached.push(id);
      else failures.set(id, describeError(error));
    });
  }
  await changeLayout(run, (layout) => ({
    ...changeNodes(layout, ({ id }) => failures.has(id) && { stopped: true }),
    flip: { ...flip, fenced: false },
    epoch: layout.epoch && { ...layout.epoch, lost_writes_handled: unreached.length === 0 },
  }));
  const leftStopped = [...failures].map(
    ([id, cause]) =>
      `${id} is left stopped, as its data could not be copied aside. Starting it discards what was lost. ${cause}`,
  );
  const later = `${unreached.join(", ")} could not be reached. Each copies its own data aside before it rejoins.`;
  return unreached.length > 0 ? [...leftStopped, later] : leftStopped;
}

/** The last primary, whom a majority names in the highest term. Without that, any other may hold a write alone. */
async function holdersOfLostWrites(run: Run): Promise<string[]> {
  const ids = await leftBehind(run);
  // A flip that was given up may not have come as far as its fence.
  await allEnded(ids.map((id) => run.machines.killNode(id)));
  const disks = await inspectAll(run, ids);
  const term = Math.max(...disks.map(({ vote }) => vote.term));
  const withData = ids.filter((_, index) => disks[index]?.has_data);
  const primary = withData.find((id) => isMajority(disks, ({ vote }) => vote.term === term && vote.upstream === id));
  return primary ? [primary] : withData;
}

async function findLostWrites(run: Run): Promise<string | null> {
  if (!(await run.machines.readLayout()).epoch) return null;
  const disks = await inspectAll(run, await leftBehind(run));
  return disks.flatMap(({ copies }) => copies[copySuffixOf("lost", run.task.contextId)] ?? [])[0] ?? null;
}

/** A disk that cannot be inspected must not fail the flip. It has no vote to count, and may hold anything. */
function inspectAll({ machines, task }: Run, ids: string[]): Promise<DiskReport[]> {
  const unknown = (): DiskReport => {
    task.signal.throwIfAborted();
    return { vote: { term: 0, upstream: null }, has_data: true, timeline: 1, copies: {} };
  };
  return Promise.all(ids.map((id) => machines.runTask(id, { kind: "inspect" }).catch(unknown)));
}

async function leftBehind({ machines }: Run): Promise<string[]> {
  return idsOf((await machines.readLayout()).nodes.filter(({ membership }) => membership === "secondary"));
}
