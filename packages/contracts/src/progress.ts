// What an operation reports as it goes. Programs read `step` and `node`; only people read `text`.
import * as z from "zod";

export const nodeStep = z.enum([
  "check",
  "create",
  "detach",
  "recreate",
  "reload",
  "remove",
  "restart",
  "start",
  "stop",
  "switch-over",
  "update",
]);
export type NodeStep = z.infer<typeof nodeStep>;

/** A step that is not about one node has only its text, except for the one with which a rollback begins. */
export type Progress =
  { step: NodeStep; node: string; detail?: string; text: string } | { step?: "roll-back"; node?: never; text: string };

export const NODE_STEP_LABELS: Record<NodeStep, string> = {
  check: "Checking",
  create: "Creating",
  detach: "Detaching",
  recreate: "Recreating",
  reload: "Reloading",
  remove: "Removing",
  restart: "Restarting",
  start: "Starting",
  stop: "Stopping",
  "switch-over": "Switching over",
  update: "Updating",
};

/** Reads as "Restarting node pg-1 (2 of 3)", where `detail` is "(2 of 3)". */
export function nodeProgress(step: NodeStep, node: string, detail?: string): Progress {
  const words = [NODE_STEP_LABELS[step], step === "switch-over" ? "from" : "node", node, detail];
  return { step, node, ...(detail && { detail }), text: words.filter(Boolean).join(" ") };
}
