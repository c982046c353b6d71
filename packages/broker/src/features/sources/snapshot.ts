import type { InventorySnapshot, UploadedTemplate } from "@howdah/deployer";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { table } from "../../store/table.ts";

/** A row of `templates`. */
export interface StoredTemplate extends UploadedTemplate {
  uploaded_at: Date;
}

export const storedTemplates = table<StoredTemplate>("templates");

/** One reading of the newest templates, stemcells, releases and runtime configs. In a transaction, pass it as `db`. */
export async function takeSnapshot(
  broker: Pick<Broker, "db" | "deployer">,
  db: Knex = broker.db,
): Promise<InventorySnapshot> {
  return broker.deployer.snapshot(await storedTemplates(db).orderBy("name"));
}
