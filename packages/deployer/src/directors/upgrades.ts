import { HowdahError, type UpgradeCheck } from "@howdah/contracts";
import type { Deployable, Director, TaskContext } from "./director.ts";

/** Moves a deployment to a higher major of PostgreSQL. `target` is the manifest with that major. */
export interface Upgrades {
  /** Tries it on a copy of the data. Changes nothing; a "refused" error names what stands in the way. */
  check(target: Deployable, task: TaskContext): Promise<UpgradeCheck>;
  /**
   * Checks, stops the nodes, and returns once all of them run the new major. The number of nodes and the router stay
   * as they are until the next deploy. A failure before apps are let in puts the old major back with every row, and
   * `major` tells which side it was on. `backUp` is called once the cluster is known to be healthy, while it serves.
   */
  upgrade(target: Deployable, backUp: () => Promise<void>, task: TaskContext): Promise<void>;
  /** The major whose data counts: the old one until apps have been let into the new. */
  major(deployment: string): Promise<number>;
  /** Removes the old major's data, if the nodes still keep it after an upgrade. */
  removeOldData(deployment: string, task: TaskContext): Promise<void>;
}

export function upgradesOf({ upgrades }: Director): Upgrades {
  if (upgrades) return upgrades;
  throw new HowdahError("refused", "UpgradeRefused", "Instances on a BOSH Director cannot change their major.", {
    hint: 'Create one of the new major, and load into it what "howdah export" gives.',
  });
}
