// A task's event log: one JSON object a line, read in pieces that may end anywhere.
import { boshNodeId, type NodeStep, nodeProgress, type Progress, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { nodeIndexOf } from "../groups.ts";

const failure = z.object({ error: z.object({ code: z.int(), message: z.string() }) });
const begun = z.object({ stage: z.string(), task: z.string(), state: z.literal("started") });
const updating = z.object({
  stage: z.literal("Updating instance"),
  total: z.int(),
  task: z.string(),
  data: z.object({ status: z.string().optional() }).optional(),
});

/** As in "pg/5f1c...-9e (1) (canary)". */
const NODE = /^([\w-]+)\/[\da-f-]+ \((\d+)\)/;
const NODE_STAGES = new Map<string, NodeStep>([
  ["Creating missing vms", "create"],
  ["Updating instance", "update"],
  ["Deleting unneeded instances", "remove"],
  ["Deleting instances", "remove"],
]);
const MAX_STEP_LENGTH = 120;

export class EventLog {
  /** In bytes, as `Range` counts. */
  offset = 0;
  failure: { code: number; message: string } | null = null;
  #unfinishedLine: Buffer = Buffer.alloc(0);
  #lastStep = "";

  /** Gives each step that has begun in this piece. */
  add(piece: Buffer): Progress[] {
    this.offset += piece.length;
    const bytes = Buffer.concat([this.#unfinishedLine, piece]);
    const end = bytes.lastIndexOf("\n") + 1;
    this.#unfinishedLine = bytes.subarray(end);
    return bytes
      .toString("utf8", 0, end)
      .split("\n")
      .flatMap((line) => (line && this.#note(tryParseJson(line))) || []);
  }

  #note(event: unknown): Progress | null {
    if (typeof event !== "object" || event === null) return null;
    if ("error" in event) this.failure = failure.safeParse(event).data?.error ?? this.failure;
    if (!("state" in event) || event.state !== "started") return null;
    const { data } = begun.safeParse(event);
    const step = data && describeStep(data.stage, data.task);
    if (!step || step.text === this.#lastStep) return null;
    this.#lastStep = step.text;
    return step;
  }
}

/** From a deploy's whole log: how many of its group's instances it set out to update, and whether that one got its jobs. */
export function readUpdates(
  log: string,
  { group, uuid }: { group: string; uuid: string },
): { planned: number | null; isConfigured: boolean } {
  const events = log
    .split("\n")
    .flatMap((line) => updating.safeParse(tryParseJson(line)).data ?? [])
    .filter(({ task }) => task.startsWith(`${group}/`));
  return {
    planned: events[0]?.total ?? null,
    isConfigured: events.some(({ task, data }) => task.includes(uuid) && data?.status === "configuring jobs"),
  };
}

function describeStep(stage: string, task: string): Progress | null {
  const [, group = "", number] = NODE.exec(task) ?? [];
  const index = nodeIndexOf({ group, index: Number(number) });
  const step = NODE_STAGES.get(stage);
  if (step && index !== null) return nodeProgress(step, boshNodeId(index));
  // A task on one instance has been announced by whoever began it.
  if (stage.startsWith("Updating instance ")) return null;
  const text = stage === "Compiling packages" ? `Compiling the package ${task.split("/")[0]}` : stage;
  return { text: text.slice(0, MAX_STEP_LENGTH) };
}
