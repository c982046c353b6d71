import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations
      drop constraint operations_type_check,
      add constraint operations_type_check check (
        type in (
          'create', 'update', 'delete', 'restart', 'recreate', 'stop', 'start',
          'switchover', 'stop-node', 'start-node', 'recreate-node', 'recover', 'restore', 'check-upgrade'
        )
      ),
      add column upgrade_check json;

    alter table instances add column chores text[] not null default '{}';

    alter table backups add column major integer;
    update backups set major = instances.major
      from instances where instances.deployment = backups.deployment and label is not null;
  `);
}
