// The record names the new primary site before anything else happens, so after a crash the rest is simply done again.
//
//   lossless   the voters move over one at a time, and the primary hands over, as in a change of plan
//   forced     a new epoch begins, the other site is fenced, the new one elects, and the fence is lifted
import { describeError, HowdahError, LAST_EPOCH } from "@howdah/contracts";
import type { NodeReading } from "../../../cluster/agents.ts";
import { describeCluster, servingPrimary } from "../../../cluster/health.ts";
import { approveFlip, judgeFlip } from "../../../cluster/judge-flip.ts";
import type { Flip, Flipped, TaskContext } from "../../director.ts";
import { startAll } from "../deploy.ts";
import type { Deployment } from "../deployment.ts";
import { changeNodes, type DeploymentRecord, members, quorumNodes } from "../record.ts";
import { moveVoters } from "../resize.ts";
import { publishRecord, waitForRouter, waitOnCluster } from "../waits.ts";
import { fence, findLostWrites, liftFence } from "./fence.ts";
import { settledMembership, siteIndexOf } from "./placement.ts";

/** The nodes go on trying, but the operator should hear of it soon. */
const FENCE_FAILURES_TO_REPORT = 2;

export async function flipSite(deployment: Deployment, flip: Flip, task: TaskContext): Promise<Flipped> {
  task.signal.throwIfAborted();
  if ((await deployment.read()).flip?.by !== task.contextId) await begin(deployment, flip, task);
  const warnings = await finish(deployment, flip, task).catch((error: unknown) => {
    task.signal.throwIfAborted();
    throw new HowdahError(
      "failed",
      "FlipUnfinished",
      `The flip to ${flip.to} is not finished. ${describeError(error)}`,
      {
        hint: 'Mend that and run "howdah site flip" again, or turn back with --to.',
        cause: error,
      },
    );
  });
  const primary = await awaitPrimaryIn(deployment, flip.to, task);
  return { primary, copy: await findLostWrites(deployment, task), warnings };
}

async function begin(deployment: Deployment, { to, acceptDataLoss }: Flip, task: TaskContext): Promise<void> {
  const judgement = judgeFlip(describeCluster(await deployment.readNodes(), []), to);
  approveFlip(judgement, acceptDataLoss);
  if (judgement.method === "none") return;
  task.signal.throwIfAborted();
  await deployment.change((record) => {
    if (!record.sites) throw new Error("The instance has lost its second site.");
    const sites = { ...record.sites, primary: record.sites.names[0] === to ? 0 : 1 } as const;
    const forced = judgement.method === "forced";
    const begun = { ...record, sites, flip: { by: task.contextId, fenced: forced } };
    return forced ? inNewEpoch(begun) : begun;
  });
}

export function inNewEpoch(record: DeploymentRecord): DeploymentRecord {
  const number = (record.epoch?.number ?? 0) + 1;
  if (number > LAST_EPOCH) {
    throw new HowdahError("refused", "FlipRefused", `An instance can be flipped by force only ${LAST_EPOCH} times.`, {
      hint: "Make a new one from its backups, with restore_from.",
    });
  }
  const founders = members(record).filter((node) => siteIndexOf(node) === record.sites?.primary);
  return {
    ...changeNodes(record, (node) => ({ membership: settledMembership(record.sites, node) })),
    epoch: { number, founders: founders.map(({ id }) => id) },
  };
}

/** Gives what the operator should be warned of. */
async function finish(deployment: Deployment, { to }: Flip, task: TaskContext): Promise<string[]> {
  const record = await deployment.read();
  if (!record.flip) return [];
  const warnings = record.flip.fenced ? await takeOver(deployment, to, task) : [];
  await startAll(deployment);
  if (members(record).some((node) => node.membership !== settledMembership(record.sites, node))) {
    const leaving = members(record).filter((node) => settledMembership(record.sites, node) === "secondary");
    deployment.absences.tolerate(
      leaving.map(({ id }) => id),
      task.progress,
    );
    task.progress(`Moving the voters to ${to} one at a time, and switching over`);
    await moveVoters(deployment, record.nodes.length, task);
  } else {
    await publishRecord(deployment, task, { skipSilent: true });
  }
  await awaitPrimaryIn(deployment, to, task);
  await waitForRouter(deployment, task);
  task.signal.throwIfAborted();
  await deployment.change(({ flip: _, ...rest }) => rest);
  return warnings;
}

/** The fence is lifted after a failure too, or the operator could not turn back. */
async function takeOver(deployment: Deployment, to: string, task: TaskContext): Promise<string[]> {
  try {
    await fence(deployment, task);
    task.progress(`Electing a primary in ${to}`);
    await tellFounders(deployment, task);
    await awaitPrimaryIn(deployment, to, task);
  } catch (error) {
    await liftFence(deployment, task);
    throw error;
  }
  return liftFence(deployment, task);
}

/** One that is frozen would thaw as the secondary that it was, and never vote. So it is restarted. */
async function tellFounders(deployment: Deployment, task: TaskContext): Promise<void> {
  const readings = await publishRecord(deployment, task, { skipSilent: true });
  const isSilent = (id: string): boolean => readings.some(({ node, status }) => node.id === id && !status);
  for (const { id } of quorumNodes(await deployment.read()).filter(({ id }) => isSilent(id))) {
    await deployment.stopNode(id, 0);
    await deployment.startNode(id);
  }
}

async function awaitPrimaryIn(deployment: Deployment, site: string, task: TaskContext): Promise<string> {
  const until = (readings: NodeReading[]): boolean => {
    if (servingPrimary(readings)?.node.site === site) return true;
    for (const reading of readings) if (reading.node.site === site) assertFenceWorks(reading);
    return false;
  };
  const readings = await waitOnCluster(deployment, task, { what: `a primary in ${site}`, until });
  return servingPrimary(readings)?.node.id ?? "";
}

function assertFenceWorks({ node, status }: NodeReading): void {
  if (status?.failure?.task !== "fence" || status.failure.count < FENCE_FAILURES_TO_REPORT) return;
  throw new HowdahError("failed", "FenceFailed", `${node.id} may not be promoted. ${status.failure.cause}`);
}
