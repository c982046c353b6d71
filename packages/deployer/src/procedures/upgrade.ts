// A major upgrade works on a copy of the primary, so every node keeps its old data until the new major has a backup. The
// layout names each step before it begins.
//
//   convert -> trial -> opened       apps come in only at the last step, and from then on there is no way back
//      |         |
//      |         +-> discard         on any failure before it
//      +---------------^
import { describeError, HowdahError } from "@howdah/contracts";
import { majorityOf } from "@howdah/quorum";
import type { NodeReading } from "../cluster/agents.ts";
import { servingPrimary } from "../cluster/health.ts";
import type { PrimaryTerm } from "../cluster/primary.ts";
import { waitOnCluster } from "../cluster/waits.ts";
import { idsOf, type Layout, quorumNodes, type UpgradeStep } from "./layout.ts";
import type { NextSoftware } from "./machines.ts";
import {
  allEnded,
  changeLayout,
  killAll,
  memberIds,
  type Run,
  runOnNodes,
  startAll,
  unlessAborted,
  waitUntilServing,
} from "./run.ts";
import { clearStaged, committedMajor, stageUpgrade } from "./upgrade-check.ts";
import { waitForVoters } from "./voters.ts";

/** What another operation has left unfinished must have been settled. */
export async function upgrade(run: Run, next: NextSoftware, backUp: () => Promise<void>): Promise<void> {
  run.task.signal.throwIfAborted();
  if ((await committedMajor(run.machines)) !== next.major) {
    await reachOpening(run, next, backUp).catch((error: unknown) => undo(run, error));
  }
  await open(run);
}

/** Undoes an upgrade that has not let apps in. */
export async function settleUpgrade(run: Run): Promise<void> {
  const { machines, task } = run;
  const { upgrade: begun } = await machines.readLayout();
  if (!begun || begun.step === "opened") return;
  task.signal.throwIfAborted();
  task.progress(`Going back to PostgreSQL ${begun.from}`);
  // First, since on a full disk the layout cannot be written.
  await clearStaged(run);
  // Until the new software is installed, whatever still runs is the old major.
  const isInstalled = (await machines.facts()).major === begun.to;
  if (isInstalled) {
    await changeLayout(run, (layout) => at("discard", layout));
    await killAll(run);
  }
  await runOnNodes(run, { kind: "remove-major", major: begun.to });
  if (isInstalled) await machines.revertSoftware();
  await changeLayout(run, ({ upgrade: _, ...layout }) => layout);
}

export async function removeOldMajor(run: Run): Promise<void> {
  const { upgrade: done } = await run.machines.readLayout();
  if (done?.step !== "opened") return;
  run.task.signal.throwIfAborted();
  await endOldArchive(run);
  run.task.progress(`Removing the data of PostgreSQL ${done.from}`);
  await clearStaged(run);
  await runOnNodes(run, { kind: "remove-major", major: done.from });
  await changeLayout(run, ({ upgrade: _, ...layout }) => layout);
}

async function reachOpening(run: Run, next: NextSoftware, backUp: () => Promise<void>): Promise<void> {
  const { machines, task } = run;
  const { upgrade: earlier } = await machines.readLayout();
  if (earlier?.by !== task.contextId) {
    const { primary } = await stageUpgrade(run, next, backUp);
    // The layout is about to forget the upgrade before this one.
    if (earlier) await runOnNodes(run, { kind: "remove-major", major: earlier.from });
    const now = servingPrimary(await machines.readNodes());
    if (now?.node.id !== primary.id || now.status.term !== primary.term) throw movedOn();
    await convert(run, next, primary);
  }
  // pg_upgrade cannot go on from halfway, and starting over would take apps offline a second time unasked.
  const { upgrade: begun } = await machines.readLayout();
  if (begun?.step !== "trial") throw new HowdahError("failed", "UpgradeInterrupted", "The upgrade was interrupted.");
  await passTrial(run, begun);
}

/** Holds the cluster, which also ends its elections, and returns with the new major's data and software in place. */
async function convert(run: Run, next: NextSoftware, primary: PrimaryTerm): Promise<void> {
  const { machines, task } = run;
  const from = await committedMajor(machines);
  await runOnNodes(run, { kind: "remove-major", major: next.major });
  task.signal.throwIfAborted();
  task.progress("Stopping the nodes");
  const held = await changeLayout(run, (layout) => {
    // The other nodes clone only after the trial, since each clone slows the ones that apps wait for.
    const voters = [primary.id, ...idsOf(quorumNodes(layout)).filter((id) => id !== primary.id)];
    const first = voters.slice(0, next.opensAlone ? 1 : majorityOf(voters.length));
    return {
      ...layout,
      upgrade: { by: task.contextId, step: "convert", from, to: next.major, node: primary.id, first },
    };
  });
  // The primary must shut down cleanly, which it would not while a commit waits for standbys that have stopped.
  await machines.dismissApps(primary.id);
  const ids = await memberIds(run);
  // Standbys that outlasted it would elect another.
  await allEnded(ids.filter((id) => id !== primary.id).map((id) => machines.holdNode(id)));
  await machines.holdNode(primary.id);
  // Only a later term could have acknowledged a write that this primary lacks.
  const disks = await runOnNodes(run, { kind: "inspect" });
  if (Math.max(...disks.map(({ vote }) => vote.term)) !== primary.term) throw movedOn();

  task.progress(`Running pg_upgrade on the copy of ${primary.id}`);
  const onTrial = at("trial", held);
  await next.runTask(primary.id, {
    kind: "convert",
    next: await next.configOf(primary.id, onTrial),
    term: primary.term,
  });
  const activate = async (id: string): Promise<null> =>
    machines.runTask(id, { kind: "activate-upgrade", next: await next.configOf(id, onTrial), leader: primary.id });
  await allEnded(ids.map(activate));
  await next.install();
  await changeLayout(run, (layout) => at("trial", layout));
}

/** Ends with the step that cannot be undone, once PgGuard would let the new primary serve. */
async function passTrial(run: Run, { node, first, to }: UpgradeStep): Promise<void> {
  const { machines, task } = run;
  task.progress(
    `Starting PostgreSQL ${to} on ${node}${first.length > 1 ? ", and cloning it until a majority follows" : ""}`,
  );
  await startAll(run);
  let hasLed = false;
  const serves = (readings: NodeReading[]): boolean => {
    const { status, node: address } = readings.find((reading) => reading.node.id === node) ?? {};
    // Nodes without data cannot elect it again.
    const isDown = status ? status.mode !== "master" : address?.facts?.agentPid === null;
    if (hasLed && isDown) throw new HowdahError("failed", "NodeFailed", `${node} failed before it could open.`);
    hasLed ||= status?.mode === "master";
    return servingPrimary(readings) !== null;
  };
  await waitOnCluster(machines, task, { what: "a majority to follow the new primary", until: serves, needs: first });
  await changeLayout(run, (layout) => at("opened", layout));
}

async function open(run: Run): Promise<void> {
  const { machines, task } = run;
  const voters = idsOf(quorumNodes(await machines.readLayout()));
  task.progress(`Letting apps in${voters.length > 1 ? ", and cloning the remaining standbys" : ""}`);
  await machines.publish({ skipSilent: true });
  await startAll(run);
  await waitForVoters(run, voters);
  await waitUntilServing(run);
  await clearStaged(run);
  await endOldArchive(run);
}

/** So that a fork of the old major has its last writes too. Without them, the upgrade is no less good. */
async function endOldArchive(run: Run): Promise<void> {
  const { machines, task } = run;
  const { upgrade: done } = await machines.readLayout();
  const former = done && (await machines.formerConfigOf(done.node));
  if (!former?.properties.postgresql.backup) return;
  await machines.runTask(former.node_id, { kind: "end-archive", former }).catch((error: unknown) => {
    task.signal.throwIfAborted();
    task.progress(`The old major's archive may lack its last writes: ${describeError(error)}`);
  });
  await clearStaged(run);
}

async function undo(run: Run, error: unknown): Promise<void> {
  run.task.signal.throwIfAborted();
  const { upgrade: begun } = await run.machines.readLayout();
  if (begun?.by !== run.task.contextId) {
    await clearStaged(run);
    throw error;
  }
  // A write of the layout that has reported a failure may have happened all the same.
  if (begun.step === "opened") return;
  await settleUpgrade(run);
  await startAll(run);
  await waitUntilServing(run).catch(unlessAborted(run));
  const message = `${describeError(error)} The upgrade was undone, and PostgreSQL ${begun.from} has every row.`;
  throw new HowdahError("failed", "UpgradeUndone", message, { cause: error });
}

function at(step: UpgradeStep["step"], layout: Layout): Layout {
  if (!layout.upgrade) throw new Error("The upgrade was undone meanwhile.");
  return { ...layout, upgrade: { ...layout.upgrade, step } };
}

function movedOn(): HowdahError {
  return new HowdahError("failed", "ClusterMovedOn", "The instance failed over after its primary was copied.", {
    hint: "Upgrade again.",
  });
}
