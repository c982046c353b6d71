import { type Epoch, NODES_PER_SITE } from "../../packages/contracts/src/index.ts";

/** What a Director records of two sites. `Lab.publish` passes a change on. */
export class LabSites {
  primary = 0;
  /** The other site is still on its way out of the quorum. */
  isFlipping = false;
  epoch: Epoch | undefined;

  partOf(index: number): { site: string; voter: boolean; secondary: boolean } {
    const site = Math.floor(index / NODES_PER_SITE);
    const voter = site === this.primary;
    return { site: `z${site + 1}`, voter, secondary: !voter && !this.isFlipping };
  }
}
