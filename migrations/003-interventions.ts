import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations
      drop constraint operations_type_check,
      add constraint operations_type_check check (
        type in ('create', 'update', 'delete', 'switchover', 'stop-node', 'start-node', 'recreate-node', 'recover')
      ),
      add column intervention json,
      add column cleared boolean not null default false,
      add column result json;
  `);
}
