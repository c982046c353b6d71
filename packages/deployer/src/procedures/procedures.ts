// The procedures that move a deployment's data, on any Director. Each may be repeated
// after a crash at any point, and carries on from the layout. Each first settles what another operation gave up.

import type { UpgradeCheck, Verification } from "@howdah/contracts";
import type { Deployable, Director, TaskContext } from "../directors/director.ts";
import { withoutOperation } from "../directors/director.ts";
import { type Flip, type Flipped, flipSite, settleFlip } from "./flip.ts";
import { type Recovery, recover, settleRecovery } from "./recover.ts";
import { type Restore, restore, settleRestore } from "./restore.ts";
import { type Run, runOnNodes, takeOverLayout } from "./run.ts";
import { removeOldMajor, settleUpgrade, upgrade } from "./upgrade.ts";
import { clearStaged, committedMajor, stageUpgrade } from "./upgrade-check.ts";

export type ProcedureDirector = Pick<Director, "machines" | "nextSoftware" | "topology" | "useRepository">;

export class Procedures {
  readonly #director: ProcedureDirector;

  constructor(director: ProcedureDirector) {
    this.#director = director;
  }

  /** Finishes or undoes whatever was given up halfway. Call it before anything else changes the nodes. */
  async settle(deployment: string, task: TaskContext): Promise<void> {
    if (await this.#director.machines(deployment, task).isSettled?.()) return;
    if (!(await this.#director.topology(deployment))) return;
    await this.#onDisks(deployment, task, settleAll);
  }

  /**
   * Replaces the data of all nodes, which then all run. The old data serves until the new is ready, and is kept until
   * the new cluster is healthy; on failure it is put back. A point outside the archive is refused before anything stops.
   */
  restore(deployment: string, request: Restore, task: TaskContext): Promise<void> {
    return this.#onDisks(deployment, task, async (run) => {
      for (const settle of [settleUpgrade, settleRecovery, settleFlip]) await settle(run);
      const { restore: begun, restored_by } = await run.machines.readLayout();
      // A swap that has begun needs no repository, and must be finished or undone whatever has become of that.
      const hasBegun = begun?.by === task.contextId || restored_by === task.contextId;
      if (!hasBegun) await this.#director.useRepository(deployment, request.source, task);
      await restore(run, request);
    });
  }

  /** Gives its first data to a deployment that was made without any. */
  fork(deployment: string, request: Restore, task: TaskContext): Promise<void> {
    return this.#onDisks(deployment, task, async (run) => {
      if (!(await run.machines.readLayout()).restored_by) await restore(run, { ...request, is_fork: true });
    });
  }

  /** Throws unless the backup restores beside a node's data, and all of it reads. */
  async verify(deployment: string, label: string, task: TaskContext): Promise<Verification> {
    const machines = this.#director.machines(deployment, task);
    return machines.exclusively("verification", async () => {
      const readings = await machines.readNodes();
      // A standby where there is one, to spare the primary's disk.
      const id =
        (
          readings.find(({ status }) => status?.mode === "standby") ??
          readings.find(({ status }) => status) ??
          readings[0]
        )?.node.id ?? "";
      // A crash may have left one on any node.
      await runOnNodes({ machines, task }, { kind: "clear", directory: "verifying" });
      task.progress(`Restoring backup ${label} into a scratch node, and reading it`);
      return machines.runTask(id, { kind: "verify", label }).catch(async (error: unknown) => {
        // A task that was killed has left a whole copy of the data. This has to run after an abort too.
        const afterwards = this.#director.machines(deployment, withoutOperation(task.contextId));
        await afterwards.runTask(id, { kind: "clear", directory: "verifying" }).catch(() => {});
        throw error;
      });
    });
  }

  /** Makes a node the primary by the operator's word, whatever the others hold, and brings them all back behind it. */
  recover(deployment: string, recovery: Recovery, task: TaskContext): Promise<{ copy: string }> {
    return this.#onDisks(deployment, task, (run) => settleAll(run).then(() => recover(run, recovery)));
  }

  /** Makes a site the primary one. It judges the nodes anew, and throws a "refused" error before it changes anything. */
  flipSite(deployment: string, flip: Flip, task: TaskContext): Promise<Flipped> {
    return this.#onDisks(deployment, task, (run) => settleAll(run).then(() => flipSite(run, flip)));
  }

  /** Tries `target`'s major on a copy of the data. Changes nothing; a "refused" error names what stands in the way. */
  checkUpgrade(target: Deployable, task: TaskContext): Promise<UpgradeCheck> {
    return this.#onDisks(target.manifest.name, task, async (run) => {
      await settleAll(run);
      const { check } = await stageUpgrade(run, await this.#director.nextSoftware(target, task), async () => {});
      await clearStaged(run);
      return check;
    });
  }

  /**
   * Checks, holds the nodes, and returns once all of them run the new major. The number of nodes and the router stay as
   * they are until the next deploy. A failure before apps are let in puts the old major back with every row, and `major`
   * tells which side it was on. `backUp` is called once the cluster is known to be healthy, while it serves.
   */
  upgrade(target: Deployable, backUp: () => Promise<void>, task: TaskContext): Promise<void> {
    return this.#onDisks(target.manifest.name, task, async (run) => {
      if ((await run.machines.readLayout()).upgrade?.by !== task.contextId) await settleAll(run);
      await upgrade(run, await this.#director.nextSoftware(target, task), backUp);
    });
  }

  /** The major whose data counts: the old one until apps have been let into the new. */
  async major(deployment: string, task: TaskContext): Promise<number> {
    return committedMajor(this.#director.machines(deployment, task));
  }

  /** Removes the old major's data, if the nodes still keep it after an upgrade. */
  removeOldMajor(deployment: string, task: TaskContext): Promise<void> {
    return this.#onDisks(deployment, task, removeOldMajor);
  }

  async #onDisks<T>(deployment: string, task: TaskContext, steps: (run: Run) => Promise<T>): Promise<T> {
    const run = { machines: this.#director.machines(deployment, task), task };
    return run.machines.exclusively("disks", () => takeOverLayout(run).then(() => steps(run)));
  }
}

async function settleAll(run: Run): Promise<void> {
  for (const settle of [settleUpgrade, settleRestore, settleRecovery, settleFlip]) await settle(run);
}
