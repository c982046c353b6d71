import type { Deployer } from "@howdah/deployer";
import type { Instance } from "../../store/instances.ts";

/** The highest that the instance could be upgraded to. Null too while the Director does not answer. */
export async function higherMajorFor({ director }: Deployer, instance: Instance): Promise<number | null> {
  const inventory = await director.catalog.inventory().catch(() => null);
  return inventory?.postgres.find(({ major }) => major > instance.major)?.major ?? null;
}
