import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations
      drop constraint operations_type_check,
      add constraint operations_type_check check (
        type in (
          'create', 'update', 'delete', 'restart', 'recreate', 'stop', 'start',
          'switchover', 'stop-node', 'start-node', 'recreate-node', 'recover', 'restore'
        )
      ),
      add column restore json;

    create table archives (
      deployment text primary key references instances on delete cascade,
      sealed_key bytea,
      flush_failed boolean not null default false,
      wanted_at timestamptz not null default now(),
      backed_up_at timestamptz not null default 'epoch',
      failures integer not null default 0,
      retry_at timestamptz not null default 'epoch',
      probed_at timestamptz not null default now(),
      tidy_at timestamptz
    );
    create index on archives (probed_at);
    create index on archives (tidy_at);
    insert into archives (deployment) select deployment from instances where state <> 'deleted';

    create table backups (
      id uuid primary key default gen_random_uuid(),
      deployment text not null references instances on delete cascade,
      status text not null default 'queued' check (status in ('queued', 'running', 'done', 'failed', 'deleted')),
      requested_by text not null,
      attempt integer not null default 0,
      label text,
      size double precision,
      consistent_at timestamptz,
      error text,
      verified_at timestamptz,
      triggered_at timestamptz not null default clock_timestamp(),
      started_at timestamptz,
      finished_at timestamptz,
      check (status <> 'done' or (label is not null and consistent_at is not null))
    );
    create index on backups (deployment, triggered_at);
    create index on backups (triggered_at) where status in ('queued', 'running');

    create table verifications (
      id uuid primary key default gen_random_uuid(),
      deployment text not null references instances on delete cascade,
      backup_id uuid not null references backups on delete cascade,
      state text not null default 'in progress' check (state in ('in progress', 'succeeded', 'failed')),
      requested_by text not null,
      description text not null,
      created_at timestamptz not null default now()
    );
    create index on verifications (backup_id);
    create index on verifications (created_at) where state = 'in progress';
  `);
}
