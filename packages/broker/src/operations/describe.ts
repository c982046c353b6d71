// How an operation reads in the audit trail, and node by node.
import { describeUpdate, type OperationState, type PublicOperation } from "@howdah/contracts";
import type { Operation, RestoreOrder } from "./store.ts";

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
  if (intervention) return `Node ${intervention.node}.`;
  if (!target) return "";
  const { changes, pending = [], rotateCertificates } = target;
  const sentences = [
    Object.keys(changes).length > 0 && `Parameters: ${JSON.stringify(changes)}.`,
    rotateCertificates && "Rotates the certificates.",
    pending.length > 0 && `Applies: ${pending.map(describeUpdate).join("; ")}.`,
  ];
  return sentences.filter(Boolean).join(" ");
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
