import {
  type AvailableUpdate,
  HowdahError,
  type InstanceCommand,
  type InterventionResult,
  type NodeCommand,
  type OperationState,
  type Progress,
  type RestorePoint,
  type UpgradeCheck,
} from "@howdah/contracts";
import type { DeploymentState, Layout, PrimaryTerm } from "@howdah/deployer";
import type { Knex } from "knex";
import type { ExtensionChange } from "../parameters/merge.ts";
import type { ParameterChanges } from "../parameters/schema.ts";
import type { Instance } from "./instances.ts";
import { type Rows, table } from "./table.ts";

/** A row of `operations`. It holds all that a worker needs, so any worker can begin or resume it. */
export type Operation = OperationRow & OperationRequest;

export type OperationOf<Type extends Operation["type"]> = Extract<Operation, { type: Type }>;

/** What was asked for. Each type has its own columns, and the others are null. */
export type OperationRequest =
  /** With `restore`, the instance is a fork. */
  | { type: "create"; target: OperationTarget; restore: RestoreOrder | null }
  | { type: "update"; target: OperationTarget }
  | { type: "check-upgrade"; target: OperationTarget }
  | { type: "delete" }
  | { type: "restore"; restore: RestoreOrder }
  | { type: InstanceCommand }
  | { type: Intervention["type"]; intervention: Intervention };

interface OperationRow {
  id: string;
  deployment: string;
  state: OperationState;
  requested_by: string;
  /** Whoever asked runs it and resumes it, so the developers' workers leave it alone. */
  run_by_caller: boolean;
  /** The plan that the instance will have. */
  plan_id: string;
  /** An update or a recovery has passed its last check, so an attempt after a crash does not make it again. */
  approved: boolean;
  /** A restore's data is in place, and apps may have written to it. */
  data_replaced: boolean;
  /** A create must not remove its nodes if it fails. */
  keep_nodes: boolean;
  /** An update's sealed secrets, which become the instance's once it is approved. */
  secrets: Buffer | null;
  /** The update ended as failed without touching a node, because a block was set while it waited. */
  blocked: boolean;
  result: InterventionResult | null;
  upgrade_check: UpgradeCheck | null;
  description: string;
  /** Of an update that has succeeded: the sentences of `description` that go beyond saying so. */
  remarks: string[];
  steps: Progress[];
  /** The latest step of its procedure, if it has one. */
  layout: Layout | null;
  /** Rises each time a worker takes the operation. Writes of earlier attempts are ignored. */
  attempt: number;
  /** Rises with every attempt at any operation of the instance: see `fencingToken`. */
  generation: number;
  /** Once set, what is left to do is to undo. */
  failure: string | null;
  /** Set when an update or a delete has failed. */
  instance_usable: boolean | null;
  created_at: Date;
  finished_at: Date | null;
}

export interface OperationTarget {
  /** The parameters as they were sent, to know a repeated request by. */
  changes: ParameterChanges;
  /** What the instance's row becomes on success. */
  instance: Partial<Instance> & { deployed: DeploymentState };
  extensions: ExtensionChange;
  /** What an update applies beside what was asked for. */
  pending?: AvailableUpdate[];
  /** It goes through a block. */
  forced?: boolean;
  /** The nodes are recreated, however little has changed. */
  recreate?: boolean;
  rotateCertificates?: boolean;
  /** PostgreSQL's majors, when they differ. */
  upgrade?: { from: number; to: number } | undefined;
}

/** Work on the nodes that leaves what is deployed as it is. Nodes are named by id. */
export type Intervention =
  | { type: "switchover"; from: PrimaryTerm; to: string | null }
  | { type: `${NodeCommand}-node`; node: string }
  | { type: "recover"; node: string; acceptDataLoss: boolean; highestTerm: number }
  /** `resumes` an unfinished one, which may have been forced. */
  | { type: "flip-site"; to: string; acceptDataLoss: boolean; resumes: boolean }
  /** The hosts' states say what has to move. `priorities` are the nodes' by index, for their successors. */
  | { type: "move"; priorities: Record<number, number> };

export interface RestoreOrder {
  /** The deployment whose backups are read. None of them expires while the operation runs. */
  source: string;
  point: RestorePoint;
  backupId?: string;
}

type Operations = Rows<Operation>;

export const operations = table<Operation>("operations");

export function runningOperations(db: Knex): Operations {
  return operations(db).whereRaw("operations.state = 'in progress'");
}

/** Every instance has at least its create. */
export async function latestOperation(
  db: Knex,
  deployment: string,
  filter: { id?: string; type?: Operation["type"] } = {},
): Promise<Operation> {
  const operation = await operations(db).where({ deployment }).where(filter).orderBy("position", "desc").first();
  if (!operation) throw noSuchOperation();
  return operation;
}

/** What a create or an update is to reach. Null for the other types. */
export function targetOf(operation: Operation): OperationTarget | null {
  return operation.type === "create" || operation.type === "update" ? operation.target : null;
}

export function operationRequestedBy(db: Knex, deployment: string, requester: string): Promise<Operation | undefined> {
  return operations(db).where({ deployment, requested_by: requester }).orderBy("position", "desc").first();
}

export function noSuchOperation(): HowdahError {
  return new HowdahError("not-found", "NoSuchOperation", "There is no such operation.");
}
