import { createHash, randomUUID } from "node:crypto";
import { type ImportProgress, type ImportSpec, type ImportState, importSpec } from "@howdah/contracts";
import type { Knex } from "knex";
import { type Rows, table } from "./table.ts";
import type { Vault } from "./vault.ts";

/** A row of `imports`. It is not in `operations`, since an import can last for days and operations must run beside it. */
export interface Import {
  id: string;
  deployment: string;
  state: ImportState;
  online: boolean;
  /** As `host:port/database`. Null for `copy_from`, of which nothing readable is kept. */
  source: string | null;
  /** Recognizes a repeated request. */
  fingerprint: string;
  /** The `ImportSpec` with the source's password. A constraint keeps it from outlasting the import. */
  sealed_spec: Buffer | null;
  requested_by: string;
  /** Once set, what is left to do is to cancel. */
  cancelled_by: string | null;
  /** The primary's last report that differed in more than its counts. Null until it has taken the import. */
  progress: ImportProgress | null;
  /** Why the primary could not be asked the last time. */
  trouble: string | null;
  /** How it ended, in sentences. */
  outcome: string | null;
  /** It has ended, and the source may still have its slot. */
  left_on_source: boolean;
  created_at: Date;
  cut_over_at: Date | null;
  finished_at: Date | null;
}

export const imports = table<Import>("imports");

export function runningImports(db: Knex): Rows<Import> {
  return imports(db).whereRaw("imports.state = 'in progress'");
}

export function latestImport(db: Knex, deployment: string): Promise<Import | undefined> {
  return imports(db).where({ deployment }).orderBy("position", "desc").first();
}

export async function insertImport(
  trx: Knex.Transaction,
  vault: Vault,
  row: Pick<Import, "deployment" | "source" | "requested_by" | "fingerprint">,
  spec: ImportSpec,
): Promise<Import> {
  const id = randomUUID();
  const [inserted] = await imports(trx)
    .insert({ ...row, id, online: spec.online, sealed_spec: sealSpec(vault, id, spec) })
    .returning("*");
  if (!inserted) throw new Error("The import was not stored.");
  return inserted;
}

export function sealSpec(vault: Vault, id: string, spec: ImportSpec): Buffer {
  return vault.seal(`import ${id}`, JSON.stringify(spec));
}

export function openSpec(vault: Vault, { id, sealed_spec }: Import): ImportSpec {
  if (!sealed_spec) throw new Error(`Import ${id} has ended, and its source is erased.`);
  return importSpec.parse(JSON.parse(vault.open(`import ${id}`, sealed_spec)));
}

/** Pass no password: a digest that outlasts the import would let it be guessed. */
export function fingerprintOf(deployment: string, request: unknown[]): string {
  return createHash("sha256")
    .update(JSON.stringify([deployment, request]))
    .digest("hex");
}
