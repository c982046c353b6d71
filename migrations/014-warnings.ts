import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw("alter table standings add column warnings text[] not null default '{}'");
}
