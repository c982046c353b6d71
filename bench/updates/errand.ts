import { errandReport, stemcell } from "../../packages/contracts/src/index.ts";
import type { Howdah } from "../../test/harness/index.ts";

/** Outdates every instance. */
export async function uploadNewerStemcell(howdah: Howdah): Promise<void> {
  const known = stemcell.array().parse((await howdah.admin("GET", "/admin/stemcells")).body);
  const version = String(Math.max(...known.map(({ version }) => Number.parseInt(version, 10))) + 1);
  const { status, body } = await howdah.admin("POST", "/admin/stemcells", { body: { ...known[0], version } });
  if (status !== 201) throw new Error(`Cannot upload a stemcell: ${JSON.stringify(body)}`);
}

/** A run that updates nothing would pass every target. */
export async function updateTheInstance(howdah: Howdah): Promise<void> {
  const report = await howdah.json(errandReport, "errand", "deployment-updater");
  if (report.updated.length !== 1) throw new Error(`The errand did not update the instance: ${JSON.stringify(report)}`);
}
