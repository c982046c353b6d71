import { type Broker, instances } from "@howdah/broker";
import type { OrphanDeployment } from "@howdah/contracts";

/** A Director may also run deployments that are none of Howdah's business. */
const OWN_PREFIX = "howdah-";

/** The deployments that belong to no instance. It only looks: they may hold the last copy of someone's data. */
export async function findOrphans({
  db,
  deployer: { director },
}: Pick<Broker, "db" | "deployer">): Promise<OrphanDeployment[]> {
  const deployments = (await director.deployments()).filter((name) => name.startsWith(OWN_PREFIX));
  const rows = await instances(db).whereRaw("deployment = any(?)", [deployments]).select("deployment", "id", "state");
  const owners = new Map(rows.map((row) => [row.deployment, row]));
  const suspects = deployments.filter((name) => (owners.get(name)?.state ?? "deleted") === "deleted");
  if (suspects.length === 0) return [];
  // A delete may have ended between the two readings.
  const remaining = new Set(await director.deployments());
  return suspects
    .filter((name) => remaining.has(name))
    .sort()
    .map((name) => ({ deployment_name: name, instance_id: owners.get(name)?.id ?? null }));
}
