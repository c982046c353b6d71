import { HowdahError } from "@howdah/contracts";
import type { InstanceDeps, LogDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { bindings, requireBinding } from "../../store/bindings.ts";
import { recordEvent } from "../../store/events.ts";
import { assertReady, clusterOf, type Instance, lockInstance } from "../../store/instances.ts";
import { announceRevocations, recordRevocation } from "./revocations.ts";

/** An unbind that was cut off is finished by repeating it. Gives a remark when the role outlasts the binding. */
export async function unbind(
  broker: InstanceDeps & LogDeps,
  seen: Instance,
  id: string,
  actor: string,
): Promise<string | null> {
  const { instance, role } = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    const { role } = await requireBinding(trx, instance.deployment, id);
    if (instance.state !== "stopped") assertReady(instance);
    await bindings(trx).where({ role }).update({ state: "deleting" });
    // Under the instance's lock, so that a start that comes next finds it.
    if (instance.state === "stopped") await recordRevocation(trx, instance, role);
    return { instance, role };
  });
  const remark = await revoke(broker, instance, role);
  await broker.db.transaction(async (trx) => {
    await bindings(trx).where({ role }).delete();
    const detail = `Binding ${quote(id)}.${remark ? ` ${remark}` : ""}`;
    await recordEvent(trx, { deployment: instance.deployment, actor, action: "unbind", outcome: "succeeded", detail });
  });
  broker.logger.info({ instance: instance.id, binding: id, role }, "Unbound");
  return remark;
}

/** A platform unbinds before it deletes, so a failure here would keep a broken or stopped instance from being deleted. */
async function revoke(broker: InstanceDeps, instance: Instance, role: string): Promise<string | null> {
  if (instance.state === "stopped") {
    return "The instance is stopped. Its nodes will refuse the login from their start, or on the first release a moment later.";
  }
  try {
    return await clusterOf(broker, instance).dropRole(role);
  } catch (error) {
    if (!(error instanceof HowdahError) || error.kind !== "unavailable") throw error;
  }
  await recordRevocation(broker.db, instance, role);
  const { silent, outdated } = await announceRevocations(broker, instance);
  return [
    "No primary could drop the role, so the nodes refuse its login until one has.",
    ...(silent.length > 0 ? [`Not told yet, as they do not answer: ${silent.join(", ")}.`] : []),
    ...(outdated.length > 0 ? [`Too old to refuse it, until the instance is updated: ${outdated.join(", ")}.`] : []),
  ].join(" ");
}
