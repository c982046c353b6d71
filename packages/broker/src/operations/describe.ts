// How an operation reads in the audit trail, and node by node.
import { describeUpdate, type OperationState, type PublicOperation } from "@howdah/contracts";
import type { Instance } from "../instances/store.ts";
import { rebindAdvice } from "../sources/certificate-warnings.ts";
import type { Operation, RestoreOrder, Target } from "./store.ts";

export const ROLLING_BACK = "Rolling back to what was deployed before";

export function updateAction({
  forced,
  recreate,
}: {
  forced?: boolean | undefined;
  recreate?: boolean | undefined;
}): string {
  return `${forced ? "force-" : ""}${recreate ? "recreate" : "update"}`;
}

export function actionOf({ type, target }: Operation): string {
  return type === "update" && target ? updateAction(target) : type;
}

export function describeRequest({ target, intervention, restore }: Operation): string {
  if (restore && !target) return `To ${describePoint(restore)}.`;
  if (intervention?.type === "switchover") return `From ${intervention.from.id} to ${intervention.to ?? "a standby"}.`;
  if (intervention?.type === "recover" && intervention.acceptDataLoss) {
    return `Node ${intervention.node}, accepting a loss of data.`;
  }
  if (intervention?.type === "flip-site") {
    return `To ${intervention.to}${intervention.acceptDataLoss ? ", accepting a loss of data" : ""}.`;
  }
  if (intervention) return `Node ${intervention.node}.`;
  if (!target) return "";
  const { changes, pending = [], rotateCertificates, upgrade } = target;
  const sentences = [
    upgrade && `From PostgreSQL ${upgrade.from} to ${upgrade.to}.`,
    Object.keys(changes).length > 0 && `Parameters: ${JSON.stringify(changes)}.`,
    rotateCertificates && "Rotates the certificates.",
    pending.length > 0 && `Applies: ${pending.map(describeUpdate).join("; ")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** The one place where a developer is sure to read of a new CA. */
export function newCas({ deployed }: Instance, target: Target): string[] {
  const before = deployed?.certificates ?? [];
  return target.instance.deployed.certificates.flatMap(({ name, digest, overlap }) =>
    overlap && !before.some((earlier) => earlier.digest === digest)
      ? `Its CA "${name}" is new. ${rebindAdvice(overlap.until, new Date())}`
      : [],
  );
}

export function describePoint({ point, backupId }: RestoreOrder): string {
  if ("time" in point) return point.time;
  return "label" in point ? `backup ${backupId ?? point.label}` : "the end of its archive";
}

/** Read from the steps, in which a Director names the node in hand as in "Restarting node pg-1 (2 of 3)". */
export function nodeProgress(steps: string[], state: OperationState): PublicOperation["nodes"] {
  const latest = new Map<string, string>();
  let inHand: string | undefined;
  const undoFrom = steps.indexOf(ROLLING_BACK);
  for (const step of undoFrom < 0 ? steps : steps.slice(0, undoFrom)) {
    const [, id] = /^(?:\w+ing node|Switching over from) ([a-z0-9-]+)/.exec(step) ?? [];
    if (id) latest.set(id, step);
    inHand = id ?? inHand;
  }
  const stateInHand = undoFrom < 0 ? state : "failed";
  return [...latest].map(([id, step]) => ({ id, step, state: id === inHand ? stateInHand : "succeeded" }));
}
