// The layout only says who should vote. The primary moves the voters there, one committed change at a time.
import type { NodeReading } from "../cluster/agents.ts";
import { servingPrimary, workingNodes } from "../cluster/health.ts";
import { waitOnCluster, waitUntilHealthy } from "../cluster/waits.ts";
import { changeNodes, idsOf, type LayoutNode, members, settledMembership } from "./layout.ts";
import { changeLayout, type Run } from "./run.ts";

/**
 * Gives each of the first `nodeCount` nodes the part that the layout's sites call for, and marks the others as removed.
 * The caller publishes the result.
 */
export async function moveVoters(run: Run, nodeCount: number): Promise<void> {
  const { machines, task } = run;
  const { sites, nodes } = await machines.readLayout();
  const partOf = (node: LayoutNode): LayoutNode["membership"] =>
    node.index < nodeCount && !node.replaced ? settledMembership(sites, node) : "removed";
  const voters = idsOf(nodes.filter((node) => partOf(node) === "voter"));
  const staying = idsOf(nodes.filter((node) => partOf(node) !== "removed"));
  await dismissUnfit(run, voters);
  await removeSilentReplaced(run);
  // Until the others have stopped counting on a node, an election may need it.
  await changeLayout(run, (layout) =>
    changeNodes(layout, ({ id, membership }) =>
      voters.includes(id) ? { membership: "voter" } : membership === "voter" && { membership: "leaving" },
    ),
  );
  await machines.publish();
  await Promise.all(staying.map((id) => machines.startNode(id)));
  await waitForVoters(run, voters);
  await waitUntilHealthy(machines, task, voters);
  await changeLayout(run, (layout) => changeNodes(layout, (node) => ({ membership: partOf(node) })));
}

export async function waitForVoters({ machines, task }: Run, ids: string[]): Promise<void> {
  await waitOnCluster(machines, task, {
    what: `the voters to become ${ids.join(", ")}`,
    needs: ids,
    until: (now) => String(servingPrimary(now)?.status.voters?.toSorted()) === String(ids.toSorted()),
  });
}

/** Of the voters that leave, those out of service go first: the primary could otherwise be left with one of them. */
async function dismissUnfit(run: Run, staying: string[]): Promise<void> {
  const { machines, task } = run;
  const readings = await machines.readNodes();
  const voters = servingPrimary(readings)?.status.voters ?? [];
  const working = workingNodes(readings);
  const unfit = voters.filter((id) => !staying.includes(id) && !working.includes(id));
  if (unfit.length === 0) return;
  await changeLayout(run, (layout) =>
    changeNodes(
      layout,
      ({ id, membership }) => membership === "voter" && unfit.includes(id) && { membership: "leaving" },
    ),
  );
  await machines.publish({ skipSilent: true });
  const until = (now: NodeReading[]): boolean =>
    servingPrimary(now)?.status.voters?.every((id) => !unfit.includes(id)) ?? false;
  await waitOnCluster(machines, task, { what: `${unfit.join(", ")} to leave the voters`, until });
}

/** A new node waits until it has heard from every member. Those that it replaces and that cannot answer vote no more. */
async function removeSilentReplaced(run: Run): Promise<void> {
  const replaced = idsOf(members(await run.machines.readLayout()).filter((node) => node.replaced));
  if (replaced.length === 0) return;
  const readings = await run.machines.readNodes();
  const voters = servingPrimary(readings)?.status.voters ?? replaced;
  const silent = readings.flatMap(({ node: { id }, status }) =>
    (!status || status.held) && !voters.includes(id) ? id : [],
  );
  await changeLayout(run, (layout) =>
    changeNodes(layout, ({ id }) => replaced.includes(id) && silent.includes(id) && { membership: "removed" }),
  );
}
