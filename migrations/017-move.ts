import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations
      drop constraint operations_type_check,
      add constraint operations_type_check check (
        type in (
          'create', 'update', 'delete', 'restart', 'recreate', 'stop', 'start', 'switchover', 'stop-node',
          'start-node', 'recreate-node', 'recover', 'restore', 'check-upgrade', 'flip-site', 'move'
        )
      );
  `);
}
