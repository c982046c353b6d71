import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations rename cleared to approved;
    alter table operations
      add column data_replaced boolean not null default false,
      add column keep_nodes boolean not null default false;
    update operations set approved = false, data_replaced = type = 'restore', keep_nodes = type = 'create'
      where approved and type in ('restore', 'create');

    create table site (
      only_row boolean primary key default true check (only_row),
      id text not null,
      description text not null,
      sessions text not null
    );
  `);
}
