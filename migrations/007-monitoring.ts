import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table instances
      drop constraint instances_state_check,
      add constraint instances_state_check check (
        state in ('provisioning', 'provisioned', 'updating', 'stopped', 'deleting', 'failed', 'deleted')
      );

    alter table operations
      drop constraint operations_type_check,
      add constraint operations_type_check check (
        type in (
          'create', 'update', 'delete', 'restart', 'recreate', 'stop', 'start',
          'switchover', 'stop-node', 'start-node', 'recreate-node', 'recover'
        )
      );

    -- From the least telling to the most: what one node saw outweighs what another missed.
    create type election_cause as enum ('start', 'failover', 'handover');
    create table elections (
      deployment text not null references instances on delete cascade,
      term integer not null,
      node text not null,
      at timestamptz not null,
      cause election_cause not null,
      primary key (deployment, term, node)
    );

    create table standings (
      deployment text primary key references instances on delete cascade,
      judged_by text not null,
      judged_for timestamptz not null,
      judged_until timestamptz not null,
      searched text not null,
      updates json not null,
      drift_types text[] not null,
      drift_problem text,
      health text not null default 'unknown',
      problems text[] not null default '{}',
      asked_at timestamptz not null default 'epoch',
      checked_at timestamptz
    );
    create index on standings (asked_at);

    create table operation_times (
      type text not null,
      state text not null,
      up_to_seconds double precision not null,
      count double precision not null,
      seconds double precision not null,
      primary key (type, state, up_to_seconds)
    );
  `);
}
