// The deploys that cannot go on without a node that is down, or for lack of room. They are refused before anything is stored or changed.

import { totalmem } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { formatBytes, HowdahError } from "@howdah/contracts";
import { hasVote, marginOf } from "@howdah/quorum";
import { startFailure } from "../../cluster/absences.ts";
import type { NodeReading } from "../../cluster/agents.ts";
import { nodeProblem } from "../../cluster/health.ts";
import { members, nodeOf, sitesFor } from "../../procedures/layout.ts";
import { allEnded } from "../../procedures/run.ts";
import { allRecords, chooseHosts, indexesBelow } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { assertRoomToGrow } from "./hosts/room.ts";
import { mustLowerLimits } from "./lower-limits.ts";
import { nodePaths } from "./paths.ts";
import type { DeploymentRecord, NodeSpec } from "./record.ts";
import { missingIndexes } from "./resize.ts";
import { type Change, takesDown, workOn } from "./rolling-update.ts";

/** The supervisor has an agent that died answering again within this. */
const RETURN_MS = 5500;

export async function assertNodesAllow(deployment: Deployment, change: Change): Promise<void> {
  const record = await deployment.find();
  const { nodeCount, node: spec } = change.target;
  const sites = sitesFor(spec.properties["postgresql-info-webservice"].sites, record?.sites);
  const indexes = record ? missingIndexes(record, nodeCount) : indexesBelow(nodeCount);
  const hosts = indexes.length > 0 && (await chooseHosts(deployment.context, record, { spec, sites, indexes }));
  if (!hosts && !record?.router.runs_on) assertMachineHolds(record, change);
  if (!record || record.stopped || record.bootstrap_node_id !== null) return;
  await assertHostsAllow(deployment, record, change);
  const size = members(record).length;
  const objection = (readings: NodeReading[]): HowdahError | null => {
    const down = readings.filter((reading) => !reading.node.stopped && (!reading.status || startFailure(reading)));
    const needed = size === nodeCount ? [] : down.filter(({ node }) => node.index < nodeCount);
    if (needed.length > 0) return refusal("The number of nodes cannot change without every node that stays.", needed);

    const voters = readings.filter(({ node }) => hasVote(node));
    const marginWithout = (some: NodeReading[]): number =>
      marginOf(voters, (voter) => !voter.node.stopped && !some.includes(voter));
    if (down.length > 0 && size <= nodeCount && mustLowerLimits(record, change.target) && marginWithout(down) < 1)
      return refusal("Lower limits restart the primary first, which the majority cannot spare.", down);
    // A restart may cure a node, and new settings one that cannot start. Nothing else reaches an agent that hangs.
    const hung = down.filter((each) => !startFailure(each) && !takesDown(workOn(nodeOf(record, each.node.id), change)));
    return hung.length > 0 && marginWithout(hung) < 0
      ? refusal("The change needs a majority of the nodes.", hung)
      : null;
  };

  const deadlineMs = performance.now() + RETURN_MS;
  for (;;) {
    const refused = objection(await deployment.readNodes());
    if (!refused) return;
    if (performance.now() > deadlineMs) throw refused;
    await sleep(100);
  }
}

/**
 * This machine enforces no limit, so its nodes may share memory. Their buffers, a quarter of each one's, they cannot share.
 * An instance that asks for no more than it has is left to go on.
 */
function assertMachineHolds(record: DeploymentRecord | null, { target }: Change): void {
  const demandMb = ({ properties }: NodeSpec, count: number): number =>
    (properties.postgresql.limits?.memory_mb ?? 0) * Math.max(1, count / 4);
  const wantedMb = demandMb(target.node, target.nodeCount);
  const present = record ? members(record) : [];
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  if (wantedMb * 2 ** 20 <= bytes || present.some(({ spec }) => demandMb(spec, present.length) >= wantedMb)) return;
  const message = `The nodes need ${formatBytes(wantedMb * 2 ** 20)} of memory, and their machine has ${formatBytes(bytes)}.`;
  throw new HowdahError("refused", "NoRoom", message, {
    hint: "Choose a smaller size, or have the operator add hosts.",
  });
}

/** A node cannot be restarted while its host is out of reach, nor grow beyond it. */
async function assertHostsAllow(deployment: Deployment, record: DeploymentRecord, change: Change): Promise<void> {
  const restarting = members(record).filter(
    (node) => node.host && node.index < change.target.nodeCount && takesDown(workOn(node, change)),
  );
  await allEnded(
    restarting.map((node) => deployment.machineOn(node.host).readUnit(nodePaths(deployment.folder, node).folder)),
  );
  if (record.router.runs_on)
    await assertRoomToGrow(
      deployment.context,
      [...(await allRecords(deployment.context)).values()],
      record,
      change.target,
    );
}

function refusal(cause: string, down: NodeReading[]): HowdahError {
  const problems = down.map((reading) => nodeProblem(reading, null));
  return new HowdahError("refused", "NodeDown", [cause, ...problems].join(" "), {
    hint: 'Nothing was changed. The operator can replace a node with "howdah node recreate".',
  });
}
