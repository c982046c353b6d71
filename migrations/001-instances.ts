import type { Knex } from "knex";

// Documents are `json` because `jsonb` would reorder a manifest's keys and refuse some strings that platforms may send.
export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table key_check (
      only_row boolean primary key default true check (only_row),
      sealed bytea not null
    );

    create table plan_versions (
      plan_id text primary key,
      revision integer not null,
      digests json not null,
      description text not null
    );

    create table instances (
      deployment text primary key,
      id text not null,
      name text,
      state text not null check (state in ('provisioning', 'provisioned', 'updating', 'deleting', 'failed', 'deleted')),
      plan_id text not null,
      major integer not null,
      parameters json not null,
      maintenance_version text not null,
      organization_guid text,
      space_guid text,
      context json not null,
      deployed json,
      needs_repair boolean not null default false,
      secrets bytea,
      created_at timestamptz not null default now(),
      updated_at timestamptz not null default now()
    );
    create unique index one_live_instance_per_id on instances (id) where state <> 'deleted';
    create index on instances (id, created_at);
    create index on instances (name) where state <> 'deleted';

    create table operations (
      id uuid primary key default gen_random_uuid(),
      position bigint generated always as identity,
      deployment text not null references instances,
      type text not null check (type in ('create', 'update', 'delete')),
      state text not null default 'in progress' check (state in ('in progress', 'succeeded', 'failed')),
      requested_by text not null,
      plan_id text not null,
      target json,
      description text not null,
      steps text[] not null default '{}',
      attempt integer not null default 0,
      failure text,
      instance_usable boolean,
      created_at timestamptz not null default now(),
      finished_at timestamptz
    );
    create unique index one_operation_at_a_time on operations (deployment) where state = 'in progress';
    create index on operations (deployment, position);

    create table bindings (
      deployment text not null references instances,
      id text not null,
      state text not null check (state in ('creating', 'ready', 'deleting')),
      role text not null unique,
      password bytea not null,
      app_guid text,
      predecessor_id text,
      created_at timestamptz not null default now(),
      primary key (deployment, id)
    );
  `);
}
