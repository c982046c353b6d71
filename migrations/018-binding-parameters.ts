import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw("alter table bindings add parameters jsonb not null default '{}'");
}
