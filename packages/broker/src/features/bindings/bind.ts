import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { type BindingCredentials, type BindingParameters, errorCode, HowdahError } from "@howdah/contracts";
import { firstDatabaseIn } from "@howdah/deployer";
import type { Knex } from "knex";
import type { Broker, InstanceDeps, LogDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { type Binding, bindings, passwordPlace, requireBinding } from "../../store/bindings.ts";
import { recordEvent } from "../../store/events.ts";
import { assertReady, clusterOf, deployedState, type Instance, lockInstance } from "../../store/instances.ts";
import { credentialsOf, loginOf } from "./credentials.ts";
import { assertInstanceOffers, parseBindingParameters } from "./parameters.ts";

type BindDeps = InstanceDeps & LogDeps & Pick<Broker, "settings">;

interface Bind {
  id: string;
  requestedBy: string;
  appGuid?: string | undefined;
  /** The binding that this one succeeds. Both stay valid until each is deleted. */
  predecessorId?: string | undefined;
  /** If undefined, a successor has its predecessor's, and a repeat matches whatever the binding has. */
  parameters?: Record<string, unknown> | undefined;
}

interface Bound {
  /** False when an identical request had already made it. */
  created: boolean;
  parameters: BindingParameters;
  credentials: BindingCredentials;
}

/** A bind that was cut off is finished by repeating it, and undone by an unbind. */
export async function bind(broker: BindDeps, seen: Instance, request: Bind): Promise<Bound> {
  const { instance, binding } = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    return { instance, binding: await reserve(broker, trx, instance, request) };
  });
  const created = binding.state === "creating";
  if (created) {
    await makeRole(broker, instance, binding);
    const { deployment, id } = binding;
    const given = Object.keys(binding.parameters).length > 0 ? `, with ${JSON.stringify(binding.parameters)}` : "";
    const detail = `Binding ${quote(id)}${given}.`;
    await recordEvent(broker.db, {
      deployment,
      actor: request.requestedBy,
      action: "bind",
      outcome: "succeeded",
      detail,
    });
  }
  return { created, parameters: binding.parameters, credentials: await credentialsOf(broker, instance, binding) };
}

async function reserve(
  { vault, settings }: Pick<Broker, "vault" | "settings">,
  trx: Knex.Transaction,
  instance: Instance,
  request: Bind,
): Promise<Binding> {
  const { deployment } = instance;
  const { id, predecessorId = null } = request;
  const existing = await bindings(trx).where({ deployment, id }).first();
  if (existing) assertSameRequest(existing, request);
  if (existing?.state === "ready" && instance.state === "updating") return existing;
  assertReady(instance);
  if (existing) return existing;

  const predecessor = predecessorId === null ? null : await findPredecessor(trx, deployment, predecessorId);
  const parameters = parseBindingParameters(request.parameters ?? predecessor?.parameters);
  const firstDatabase = firstDatabaseIn(deployedState(instance).manifest);
  assertInstanceOffers(settings, instance, firstDatabase, parameters);
  const role = `binding_${randomBytes(10).toString("hex")}`;
  await bindings(trx).insert({
    deployment,
    id,
    state: "creating",
    role,
    parameters,
    password: vault.seal(passwordPlace({ deployment, role }), randomBytes(24).toString("hex")),
    app_guid: request.appGuid ?? predecessor?.app_guid ?? null,
    predecessor_id: predecessorId,
  });
  return requireBinding(trx, deployment, id);
}

/** Outside any transaction, since it may wait for a primary. */
async function makeRole(broker: InstanceDeps & LogDeps, instance: Instance, binding: Binding): Promise<void> {
  const { role } = binding;
  const cluster = clusterOf(broker, instance);
  await cluster.createRole(loginOf(broker, binding)).catch(async (error: unknown) => {
    // Nothing was made, and the id must not stay taken by parameters that cannot be had.
    if (errorCode(error) === "AgentTooOld") await bindings(broker.db).where({ role, state: "creating" }).delete();
    throw error;
  });
  if ((await bindings(broker.db).where({ role }).whereNot({ state: "deleting" }).update({ state: "ready" })) > 0) {
    broker.logger.info({ instance: instance.id, binding: binding.id, role }, "Bound");
    return;
  }
  // An unbind came in between, and may have looked for the role before it was there.
  await cluster.dropRole(role);
  throw beingDeleted(binding);
}

function assertSameRequest(existing: Binding, { appGuid, predecessorId, parameters }: Bind): void {
  if (existing.state === "deleting") throw beingDeleted(existing);
  const inherited = predecessorId === undefined ? null : existing.app_guid;
  const same = existing.predecessor_id === (predecessorId ?? null) && existing.app_guid === (appGuid ?? inherited);
  if (same && (!parameters || isDeepStrictEqual(parseBindingParameters(parameters), existing.parameters))) return;
  const message = `Binding ${quote(existing.id)} exists, with another app, predecessor or parameters.`;
  throw new HowdahError("conflict", "BindingExists", message, { hint: "Use another id, or unbind it first." });
}

async function findPredecessor(trx: Knex.Transaction, deployment: string, id: string): Promise<Binding> {
  const predecessor = await bindings(trx).where({ deployment, id, state: "ready" }).first();
  if (predecessor) return predecessor;
  throw new HowdahError("invalid", "BadPredecessor", `The instance has no binding ${quote(id)} to rotate.`, {
    hint: "predecessor_binding_id must name a binding of the same instance.",
  });
}

function beingDeleted({ id }: Binding): HowdahError {
  return new HowdahError("refused", "ConcurrencyError", `Binding ${quote(id)} is being deleted.`, {
    hint: "Repeat the unbind until it succeeds, or use another id.",
  });
}
