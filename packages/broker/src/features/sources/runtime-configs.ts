import { HowdahError, type Plan, type RuntimeConfigSummary, type UserFile } from "@howdah/contracts";
import {
  assertOnlyPropertiesVary,
  type InventorySnapshot,
  parseRuntimeConfig,
  readRuntimeConfigs,
} from "@howdah/deployer";
import type { Broker, SourceDeps, UploadDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { sampleBlueprint } from "../plans/blueprint.ts";
import { takeSnapshot } from "./snapshot.ts";
import { asSourceFile, changingSources, tryOut } from "./trial.ts";

/** Without their content, which may hold secrets. */
export async function listRuntimeConfigs(broker: SourceDeps): Promise<RuntimeConfigSummary[]> {
  const snapshot = await takeSnapshot(broker);
  return readRuntimeConfigs(snapshot.inventory).map(({ name, version, addons }) => ({
    name,
    version,
    addons: addons.map((addon) => addon.name),
    plans: broker.settings.plans.filter((plan) => reaches(snapshot, name, plan)).map((plan) => plan.name),
  }));
}

export async function updateRuntimeConfig(
  broker: UploadDeps,
  name: string,
  given: UserFile,
): Promise<RuntimeConfigSummary> {
  const { file, content } = asSourceFile(given, `The runtime config ${name}`);
  await changingSources(broker.db, async (trx) => {
    const before = await takeSnapshot(broker, trx);
    const config = parseRuntimeConfig(content, file, before.inventory);
    // A Director that places the addons fills in the rest from its config server.
    if (!before.inventory.placesAddons) assertOnlyPropertiesVary(config, file);
    const others = before.inventory.runtimeConfigs.filter((config) => config.name !== name);
    const after = before.supposing({ runtimeConfigs: [...others, { name, version: "", content }] });
    await tryOut(broker, trx, { before, after });
    await broker.deployer.director.catalog.updateRuntimeConfig(name, content);
  });
  broker.logger.info({ runtime_config: name }, "Runtime config updated");
  const summary = (await listRuntimeConfigs(broker)).find((config) => config.name === name);
  if (!summary) throw noSuchConfig(name);
  return summary;
}

export async function deleteRuntimeConfig(
  broker: Pick<Broker, "db" | "deployer" | "logger">,
  name: string,
): Promise<void> {
  if (!(await changingSources(broker.db, () => broker.deployer.director.catalog.deleteRuntimeConfig(name))))
    throw noSuchConfig(name);
  broker.logger.info({ runtime_config: name }, "Runtime config deleted");
}

/** A plan whose template is broken gets nothing. */
function reaches(snapshot: InventorySnapshot, name: string, plan: Plan): boolean {
  try {
    const states = snapshot.inventory.postgres.map(({ major }) => snapshot.desiredState(sampleBlueprint(plan, major)));
    return states.some(({ runtimeConfigs }) => runtimeConfigs.some((config) => config.name === name));
  } catch (error) {
    if (error instanceof HowdahError) return false;
    throw error;
  }
}

function noSuchConfig(name: string): HowdahError {
  return new HowdahError("not-found", "NoSuchRuntimeConfig", `There is no runtime config ${quote(name)}.`, {
    hint: 'See "howdah runtime-config list".',
  });
}
