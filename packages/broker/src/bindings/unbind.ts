import type { Broker } from "../broker.ts";
import { recordEvent } from "../events/store.ts";
import { quote } from "../identifiers.ts";
import { assertReady, clusterOf, type Instance, lockInstance } from "../instances/store.ts";
import { bindings, requireBinding } from "./store.ts";

/** An unbind that was cut off is finished by repeating it. */
export async function unbind(broker: Broker, seen: Instance, id: string, actor: string): Promise<void> {
  const { instance, role } = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    const { role } = await requireBinding(trx, instance.deployment, id);
    assertReady(instance);
    await bindings(trx).where({ role }).update({ state: "deleting" });
    return { instance, role };
  });
  await clusterOf(broker, instance).dropRole(role);
  await broker.db.transaction(async (trx) => {
    await bindings(trx).where({ role }).delete();
    const detail = `Binding ${quote(id)}.`;
    await recordEvent(trx, { deployment: instance.deployment, actor, action: "unbind", outcome: "succeeded", detail });
  });
  broker.logger.info({ instance: instance.id, binding: id, role }, "Unbound");
}
