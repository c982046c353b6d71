// What the worker does for a flip. After a crash it is run again, and the procedure carries on from there.
import { describeError } from "@howdah/contracts";
import type { Flip } from "@howdah/deployer";
import type { Broker } from "../../broker.ts";
import { wantBackup } from "../../store/backups.ts";
import { clusterOf } from "../../store/instances.ts";
import { boundRoles } from "../bindings/roles.ts";
import type { Done } from "../nodes/intervene.ts";
import type { Attempt } from "../operations/attempt.ts";

export async function flipSite(broker: Broker, attempt: Attempt, flip: Flip & { resumes: boolean }): Promise<Done> {
  const { instance, task } = attempt;
  const { primary, copy, warnings } = await broker.deployer.procedures.flipSite(instance.deployment, flip, task);
  const unrepaired = flip.acceptDataLoss || flip.resumes ? await repairAfterLoss(broker, attempt) : [];
  const kept = copy ? ` The other site's data, with any writes that were lost, is in ${copy}.` : "";
  return {
    description: `${flip.to} is the primary site, and ${primary} serves.${kept}`,
    result: { node: primary, site: flip.to, ...(copy && { copy }), warnings: [...warnings, ...unrepaired] },
  };
}

/** The lost writes may have made a binding or an extension, and the latest backup may hold them. Gives warnings. */
async function repairAfterLoss(broker: Broker, { instance, task }: Attempt): Promise<string[]> {
  await wantBackup(broker.db, instance.deployment);
  const cluster = clusterOf(broker, instance);
  const install = instance.parameters.install_plugins ?? [];
  try {
    for (const { name, password } of await boundRoles(broker, instance.deployment)) {
      await cluster.createRole(name, password);
    }
    if (install.length > 0) await cluster.changeExtensions({ install, remove: [] });
    return [];
  } catch (error) {
    task.signal.throwIfAborted();
    return [`The newest bindings and extensions may be missing: ${describeError(error)}`];
  }
}
