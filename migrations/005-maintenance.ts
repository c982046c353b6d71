import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table instances
      add column blocked_at timestamptz,
      add column blocked_until timestamptz,
      add column maintenance_window json;

    alter table operations
      add column run_by_caller boolean not null default false,
      add column secrets bytea,
      add column blocked boolean not null default false;

    create table events (
      position bigint generated always as identity,
      deployment text not null references instances,
      at timestamptz not null default clock_timestamp(),
      actor text not null,
      action text not null,
      outcome text not null,
      detail text not null,
      primary key (deployment, position)
    );
  `);
}
