// What has happened to an instance, as its developers see it.

import type { InstanceEvent, PolledOperation, PrimaryChange, PublicOperation } from "@howdah/contracts";
import type { Knex } from "knex";
import type { UploadDeps } from "../../broker.ts";
import { isUuid } from "../../input.ts";
import { eventsOf } from "../../store/events.ts";
import type { Instance } from "../../store/instances.ts";
import {
  latestOperation,
  noSuchOperation,
  type Operation,
  operations,
  runningOperations,
} from "../../store/operations.ts";
import { findBackupJob } from "../backups/inspect.ts";
import { primaryChangesOf, timelineOf } from "../events/elections.ts";
import { hidePaths } from "../hide-paths.ts";
import { progressByNode } from "../operations/describe.ts";

/** Each the newest first. */
interface Activity {
  operations: PublicOperation[];
  primaryChanges: PrimaryChange[];
  audit: InstanceEvent[];
}

type Shown = Pick<Operation, (typeof SHOWN)[number]>;

const OPERATIONS_LISTED = 50;
const SHOWN = ["id", "type", "state", "description", "steps", "requested_by", "created_at", "finished_at"] as const;

export async function activityOf(broker: UploadDeps, instance: Instance): Promise<Activity> {
  const [operations, changes, audit] = await Promise.all([
    publicOperationsOf(broker.db, instance),
    primaryChangesOf(broker, instance),
    eventsOf(broker.db, instance.deployment, broker.settings.maintenance.visible_updates),
  ]);
  return { operations, primaryChanges: changes.reverse(), audit: presentEvents(audit).reverse() };
}

/** The oldest first. */
export async function publicEventsOf(broker: UploadDeps, instance: Instance): Promise<InstanceEvent[]> {
  return presentEvents(await timelineOf(broker, instance, broker.settings.maintenance.visible_updates));
}

/** The latest, the newest first. */
export async function publicOperationsOf(db: Knex, { deployment }: Instance): Promise<PublicOperation[]> {
  const rows = await operations(db)
    .where({ deployment })
    .orderBy("position", "desc")
    .limit(OPERATIONS_LISTED)
    .select<Shown[]>(...SHOWN);
  return rows.map(present);
}

export async function publicOperationOf(db: Knex, instance: Instance, id: string): Promise<PublicOperation> {
  if (!isUuid(id)) throw noSuchOperation();
  return present(await latestOperation(db, instance.deployment, { id }));
}

/** Takes a backup's id too. */
export async function pollOperation(db: Knex, instance: Instance, id: string): Promise<PolledOperation> {
  const job = isUuid(id) ? await findBackupJob(db, id) : null;
  if (job?.deployment !== instance.deployment) return publicOperationOf(db, instance, id);
  return { state: job.state, description: hidePaths(job.description) };
}

export async function currentOperationOf(db: Knex, { deployment }: Instance): Promise<PublicOperation | null> {
  const [running] = await runningOperations(db)
    .where({ deployment })
    .select<Shown[]>(...SHOWN);
  return running ? present(running) : null;
}

function present(operation: Shown): PublicOperation {
  const { id, type, state, requested_by } = operation;
  const steps = operation.steps.map((step) => ({ ...step, text: hidePaths(step.text) }));
  return {
    id,
    type,
    state,
    description: hidePaths(operation.description),
    steps: steps.map(({ text }) => text),
    requested_by,
    nodes: progressByNode(steps, state),
    created_at: operation.created_at.toISOString(),
    finished_at: operation.finished_at?.toISOString() ?? null,
  };
}

function presentEvents(events: InstanceEvent[]): InstanceEvent[] {
  return events.map((event) => ({ ...event, detail: hidePaths(event.detail) }));
}
