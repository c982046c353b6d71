// How an operation reads in the audit trail, and node by node.

import type { OperationState, Progress, PublicOperation } from "@howdah/contracts";
import type { Instance } from "../../store/instances.ts";
import type { Intervention, Operation, OperationTarget, RestoreOrder } from "../../store/operations.ts";
import { rebindAdvice } from "../sources/certificate-warnings.ts";

export function updateAction({
  forced,
  recreate,
}: {
  forced?: boolean | undefined;
  recreate?: boolean | undefined;
}): string {
  return `${forced ? "force-" : ""}${recreate ? "recreate" : "update"}`;
}

export function actionOf(operation: Operation): string {
  return operation.type === "update" ? updateAction(operation.target) : operation.type;
}

export function describeRequest(operation: Operation): string {
  switch (operation.type) {
    case "create":
    case "update":
    case "check-upgrade":
      return describeTarget(operation.target);
    case "restore":
      return `To ${describePoint(operation.restore)}.`;
    case "delete":
    case "restart":
    case "recreate":
    case "stop":
    case "start":
      return "";
    default:
      return describeIntervention(operation.intervention);
  }
}

function describeTarget({ changes, rotateCertificates, upgrade }: OperationTarget): string {
  const sentences = [
    upgrade && `From PostgreSQL ${upgrade.from} to ${upgrade.to}.`,
    Object.keys(changes).length > 0 && `Parameters: ${JSON.stringify(changes)}.`,
    rotateCertificates && "Rotates the certificates.",
  ];
  return sentences.filter(Boolean).join(" ");
}

function describeIntervention(intervention: Intervention): string {
  const risk = "acceptDataLoss" in intervention && intervention.acceptDataLoss ? ", accepting a loss of data" : "";
  if (intervention.type === "move") return "To other hosts.";
  if (intervention.type === "switchover") return `From ${intervention.from.id} to ${intervention.to ?? "a standby"}.`;
  return intervention.type === "flip-site" ? `To ${intervention.to}${risk}.` : `Node ${intervention.node}${risk}.`;
}

/** The one place where a developer is sure to read of a new CA. */
export function newCas({ deployed }: Instance, target: OperationTarget): string[] {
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

/** Each node's latest step. The steps of a rollback are left out, so that the node which failed does not look done. */
export function progressByNode(steps: Progress[], state: OperationState): PublicOperation["nodes"] {
  const rollbackAt = steps.findIndex(({ step }) => step === "roll-back");
  const nodeSteps = (rollbackAt < 0 ? steps : steps.slice(0, rollbackAt)).filter((each) => each.node !== undefined);
  const current = { id: nodeSteps.at(-1)?.node, state: rollbackAt < 0 ? state : "failed" };
  return [...new Map(nodeSteps.map((each) => [each.node, each]))].map(([id, { step, detail, text }]) => ({
    id,
    action: step,
    detail,
    step: text,
    state: id === current.id ? current.state : "succeeded",
  }));
}
