import type { Broker } from "../../broker.ts";
import type { Instance } from "../../store/instances.ts";

/** The highest that the instance could be upgraded to. Null too while the Director does not answer. */
export async function higherMajorFor(
  { deployer: { director } }: Pick<Broker, "deployer">,
  instance: Instance,
): Promise<number | null> {
  const inventory = await director.catalog.inventory().catch(() => null);
  return inventory?.postgres.find(({ major }) => major > instance.major)?.major ?? null;
}
