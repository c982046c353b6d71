// The record names an upgrade's step before it begins. The old major's folders stay as they are throughout.
//
//   convert -> trial -> opened       apps come in only at the last step, and from then on there is no way back
//      |         |
//      |         +-> discard         on any failure before it
//      +---------------^

import { rm } from "node:fs/promises";
import { type AgentConfig, HowdahError } from "@howdah/contracts";
import { majorityOf } from "@howdah/quorum";
import * as z from "zod";
import type { NodeReading } from "../../../cluster/agents.ts";
import { callAgent } from "../../../cluster/agents.ts";
import type { Office } from "../../../cluster/cluster.ts";
import { servingPrimary } from "../../../cluster/health.ts";
import type { TaskContext } from "../../director.ts";
import { agentConfigOf } from "../configs.ts";
import type { Deployment } from "../deployment.ts";
import { nodePaths } from "../layout.ts";
import { allEnded, runOnNodes, runTask } from "../node-tasks.ts";
import {
  changeNodes,
  committedMajor,
  type DeploymentRecord,
  type NodeRecord,
  nodeOf,
  quorumNodes,
  type UpgradeRecord,
} from "../record.ts";
import { waitOnCluster } from "../waits.ts";
import type { Upgrade } from "./check.ts";
import { clearStaging } from "./check.ts";

/** Stops the cluster, which also ends its elections, and returns with the new major's data in place. */
export async function convert({ deployment, spec, task }: Upgrade, primary: Office): Promise<void> {
  const to = spec.properties.postgresql.version;
  await runOnNodes(deployment, { kind: "remove-major", major: to }, task);
  task.signal.throwIfAborted();
  task.progress("Stopping the nodes");
  const record = await deployment.change((now) => ({ ...now, upgrade: firstStep(now, { spec, task }, primary) }));
  await dismissApps(deployment, primary.id);
  await Promise.all(record.nodes.map(({ id }) => deployment.holdNode(id)));
  // Only a later term could have acknowledged a write that this primary lacks.
  const disks = await runOnNodes(deployment, { kind: "inspect" }, task);
  if (Math.max(...disks.map(({ vote }) => vote.term)) !== primary.term) throw movedOn();

  task.progress(`Running pg_upgrade on the copy of ${primary.id}`);
  const onTrial = (now: DeploymentRecord): DeploymentRecord =>
    at(
      "trial",
      changeNodes(now, () => ({ spec })),
    );
  const next = onTrial(record);
  const nextOf = (id: string): AgentConfig => agentConfigOf(deployment.folder, next, nodeOf(next, id));
  const conversion = { kind: "convert", next: nextOf(primary.id), term: primary.term } as const;
  await runTask(deployment, primary.id, conversion, task, spec.machine.programs);

  const activate = async (node: NodeRecord): Promise<void> => {
    await runTask(deployment, node.id, { kind: "activate-upgrade", next: nextOf(node.id), leader: primary.id }, task);
    // The release and the stemcell may have changed too.
    await deployment.stopNode(node.id);
    await rm(nodePaths(deployment.folder, node).vm, { recursive: true, force: true });
  };
  await allEnded(record.nodes.map(activate));
  task.signal.throwIfAborted();
  await deployment.change(onTrial);
}

/** The primary must shut down cleanly, which it would not while a commit waits for standbys that have stopped. */
async function dismissApps(deployment: Upgrade["deployment"], id: string): Promise<void> {
  const { nodes, password } = await deployment.agents();
  const call = { path: "/v1/prepare_shutdown", body: {}, answer: z.unknown(), timeoutMs: 15_000 };
  // An older agent has no such route, and needs none. Any other failure shows when the data is checked.
  await Promise.allSettled(nodes.filter((node) => node.id === id).map((node) => callAgent(node, password, call)));
}

/** Ends with the step that cannot be undone, once PgGuard would let the new primary serve. */
export async function holdTrial({ deployment, spec, task }: Upgrade, { node, first }: UpgradeRecord): Promise<void> {
  const cloning = first.length > 1 ? ", and cloning it until a majority follows" : "";
  task.progress(`Starting PostgreSQL ${spec.properties.postgresql.version} on ${node}${cloning}`);
  await Promise.all([...first.map((id) => deployment.startNode(id)), deployment.startRouter()]);
  let hasLed = false;
  const serves = (readings: NodeReading[]): boolean => {
    const { status, node: address } = readings.find((reading) => reading.node.id === node) ?? {};
    // Nodes without data cannot elect it again.
    const isDown = status ? status.mode !== "master" : address?.local?.agentPid === null;
    if (hasLed && isDown) throw new HowdahError("failed", "NodeFailed", `${node} failed before it could open.`);
    hasLed ||= status?.mode === "master";
    return servingPrimary(readings) !== null;
  };
  await waitOnCluster(deployment, task, { what: "a majority to follow the new primary", until: serves, needs: first });
  task.signal.throwIfAborted();
  await deployment.change((record) => at("opened", record));
}

/** Undoes an upgrade that has not let apps in. Whatever is about to change the nodes calls this first. */
export async function settleUpgrade(deployment: Deployment, task: TaskContext): Promise<void> {
  const upgrade = (await deployment.find())?.upgrade;
  if (!upgrade || upgrade.step === "opened") return;
  task.signal.throwIfAborted();
  task.progress(`Going back to PostgreSQL ${upgrade.from}`);
  // First, since on a full disk the record cannot be written.
  await clearStaging(deployment, task);
  // At "convert", whatever still runs is the old major.
  if (upgrade.step !== "convert") {
    const { nodes } = await deployment.change((record) => at("discard", record));
    await Promise.all(nodes.map(({ id }) => deployment.stopNode(id, 0)));
  }
  await runOnNodes(deployment, { kind: "remove-major", major: upgrade.to }, task);
  task.signal.throwIfAborted();
  await deployment.change(({ upgrade: _, ...record }) =>
    changeNodes(record, ({ id, spec }) => ({ spec: upgrade.previous[id] ?? spec })),
  );
}

export function movedOn(): HowdahError {
  return new HowdahError("failed", "ClusterMovedOn", "The instance failed over after its primary was copied.", {
    hint: "Upgrade again.",
  });
}

/** The other nodes clone only afterwards, since each clone slows the ones that apps wait for. */
function firstStep(
  record: DeploymentRecord,
  { spec, task }: Omit<Upgrade, "deployment">,
  { id }: Office,
): UpgradeRecord {
  const alone = spec.properties["postgresql-info-webservice"].pg_guard.unblock_bootstrap_major_upgrade;
  const others = quorumNodes(record)
    .map((node) => node.id)
    .filter((other) => other !== id);
  return {
    by: task.contextId,
    step: "convert",
    from: committedMajor(record),
    to: spec.properties.postgresql.version,
    node: id,
    first: [id, ...others].slice(0, alone ? 1 : majorityOf(others.length + 1)),
    previous: Object.fromEntries(record.nodes.map((node) => [node.id, node.spec])),
  };
}

function at(step: UpgradeRecord["step"], record: DeploymentRecord): DeploymentRecord {
  if (!record.upgrade) throw new Error("The upgrade was undone meanwhile.");
  return { ...record, upgrade: { ...record.upgrade, step } };
}
