// The part of an upgrade before any downtime. It leaves a copy of the primary staged on that node, and changes nothing else.
import { formatBytes, HowdahError, reserveOf, type UpgradeCheck } from "@howdah/contracts";
import { describeCluster, servingPrimary } from "../cluster/health.ts";
import type { PrimaryTerm } from "../cluster/primary.ts";
import { awaitElection } from "../cluster/waits.ts";
import { isOnItsWayOut } from "./layout.ts";
import type { Machines, NextSoftware } from "./machines.ts";
import { memberIds, type Run, runOnNodes } from "./run.ts";

/** For each node's WAL, and a new catalog. */
const SPARE_BYTES = 128 * 2 ** 20;

export async function stageUpgrade(
  run: Run,
  next: NextSoftware,
  backUp: () => Promise<void>,
): Promise<{ primary: PrimaryTerm; check: UpgradeCheck }> {
  const { machines, task } = run;
  const [from, to] = [await committedMajor(machines), next.major];
  if (to <= from) throw new HowdahError("invalid", "CannotChange", `PostgreSQL ${to} is no higher than ${from}.`);
  task.progress("Checking the nodes' health and their disks");
  await clearStaged(run);
  const { id } = await healthyPrimary(run);
  const slots = servingPrimary(await machines.readNodes())?.status.slots?.filter(({ lost }) => !lost) ?? [];
  for (const { name } of slots)
    task.progress(
      `An upgrade loses the replication slot ${name}: stop the writers first, and let its consumer catch up`,
    );
  await assertRoom(run, id);
  await backUp();
  // The backup may lie on the same volume.
  const size_bytes = await assertRoom(run, id);

  const primary = await healthyPrimary(run);
  task.progress(`Copying the primary ${primary.id}, and trying PostgreSQL ${to} on the copy`);
  const config = await next.configOf(primary.id, await machines.readLayout());
  try {
    const indexes = await next.runTask(primary.id, { kind: "stage-upgrade", next: config });
    return { primary, check: { from, to, size_bytes, indexes_to_rebuild: indexes } };
  } catch (error) {
    task.signal.throwIfAborted();
    await clearStaged(run);
    throw error;
  }
}

export async function clearStaged(run: Run): Promise<void> {
  await runOnNodes(run, { kind: "clear", directory: "upgrading" });
}

/** The major whose data counts: the old one until apps have been let into the new. */
export async function committedMajor(machines: Machines): Promise<number> {
  const { upgrade } = await machines.readLayout();
  return upgrade && upgrade.step !== "opened" ? upgrade.from : (await machines.facts()).major;
}

/** Gives the size of the data. Each node holds it twice for a while. */
async function assertRoom(run: Run, primary: string): Promise<number> {
  const { data_bytes, free_bytes, total_bytes } = await run.machines.runTask(primary, { kind: "measure-space" });
  const count = (await run.machines.facts()).nodesShareVolume ? (await memberIds(run)).length : 1;
  // Past the reserve, every primary on the volume would open its parachute.
  const neededBytes = count * (1.1 * data_bytes + SPARE_BYTES) + reserveOf({ totalBytes: total_bytes });
  if (neededBytes <= free_bytes) return data_bytes;
  const message = `It needs ${formatBytes(neededBytes)} beside the present data, and ${formatBytes(free_bytes)} are free.`;
  throw new HowdahError("refused", "UpgradeRefused", message, { hint: "Ask the operator to make room." });
}

async function healthyPrimary({ machines, task }: Run): Promise<PrimaryTerm> {
  const [{ nodes }, { isHalfMade, isHalfUpdated }] = [await machines.readLayout(), await machines.facts()];
  const readings = await awaitElection(machines, task);
  const primary = servingPrimary(readings);
  const isUnfinished = isHalfMade || isHalfUpdated || nodes.some(isOnItsWayOut);
  // What keeps only apps from working, such as a lockout of their own, must not let them hold up maintenance.
  const ofNodes = readings.map(({ node, status }) => ({ node, status: status && { ...status, problems: [] } }));
  const { problems } = describeCluster(ofNodes, isUnfinished ? ["An earlier change is unfinished."] : []);
  if (primary?.status.term && problems.length === 0) return { id: primary.node.id, term: primary.status.term };
  throw new HowdahError("refused", "UpgradeRefused", `Only a healthy instance is upgraded. ${problems.join(" ")}`);
}
