import {
  type AvailableUpdate,
  describeError,
  describeUpdate,
  type EventOutcome,
  HowdahError,
  type InstanceEvent,
} from "@howdah/contracts";
import type { Knex } from "knex";
import { storable } from "../input.ts";
import { table } from "./table.ts";

interface NewEvent {
  deployment: string;
  actor: string;
  /** Such as `update` or `block`. */
  action: string;
  outcome: EventOutcome;
  detail?: string | undefined;
  /** What an update applies. They are stored apart from `detail`, since developers may see only some types. */
  updates?: AvailableUpdate[] | undefined;
}

type Row = Required<NewEvent> & { position: string; at: Date; detail: string; updates: AvailableUpdate[] };

/** Of each instance. What changed nothing is counted apart, so that it never pushes out what did. */
const KEPT_CHANGES = 1000;
const KEPT_OTHERS = 200;
const CHANGED_NOTHING: EventOutcome[] = ["refused", "scheduled", "skipped"];

const events = table<Row>("events");

/** Pass the transaction that makes the change, so that neither exists without the other. */
export async function recordEvent(
  db: Knex,
  { deployment, actor, action, outcome, detail = "", updates = [] }: NewEvent,
): Promise<void> {
  await events(db).insert({
    deployment,
    actor: storable(actor),
    action,
    outcome,
    detail: storable(detail),
    updates: db.raw("?::jsonb", [JSON.stringify(updates)]),
  });
  const minor = CHANGED_NOTHING.includes(outcome);
  const surplus = events(db)
    .select("position")
    .where({ deployment })
    .where("outcome", minor ? "in" : "not in", CHANGED_NOTHING)
    .orderBy("position", "desc")
    .offset(minor ? KEPT_OTHERS : KEPT_CHANGES);
  await events(db).where({ deployment }).whereIn("position", surplus).delete();
}

/** Runs `request`, which has its own transaction, and records why it was turned down if it is. */
export async function recordingRefusal<T>(
  db: Knex,
  event: Pick<NewEvent, "deployment" | "actor" | "action">,
  request: () => Promise<T>,
): Promise<T> {
  try {
    return await request();
  } catch (error) {
    if (error instanceof HowdahError) {
      const outcome = error.kind === "failed" || error.kind === "unavailable" ? "failed" : "refused";
      await recordEvent(db, { ...event, outcome, detail: describeError(error) });
    }
    throw error;
  }
}

/** The oldest first. With `visibleUpdates`, only updates of those types are named. */
export async function eventsOf(
  db: Knex,
  deployment: string,
  visibleUpdates?: AvailableUpdate["type"][],
): Promise<InstanceEvent[]> {
  const describe = (update: AvailableUpdate): string =>
    (visibleUpdates?.includes(update.type) ?? true) ? describeUpdate(update) : "an update that the operator can name";
  const rows = await events(db).where({ deployment }).orderBy("position");
  return rows.map(({ at, actor, action, outcome, detail, updates }) => ({
    at: at.toISOString(),
    actor,
    action,
    outcome,
    detail: updates.length > 0 ? `${detail} Applies: ${updates.map(describe).join("; ")}.`.trimStart() : detail,
  }));
}
