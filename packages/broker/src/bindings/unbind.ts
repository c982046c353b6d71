import type { Broker } from "../broker.ts";
import { assertReady, clusterOf, type Instance, lockInstance } from "../instances/store.ts";
import { bindings, requireBinding } from "./store.ts";

/** An unbind that was cut off is finished by repeating it. */
export async function unbind(broker: Broker, seen: Instance, id: string): Promise<void> {
  const { instance, role } = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    const { role } = await requireBinding(trx, instance.deployment, id);
    assertReady(instance);
    await bindings(trx).where({ role }).update({ state: "deleting" });
    return { instance, role };
  });
  await clusterOf(broker, instance).dropRole(role);
  await bindings(broker.db).where({ role }).delete();
  broker.logger.info({ instance: instance.id, binding: id, role }, "Unbound");
}
