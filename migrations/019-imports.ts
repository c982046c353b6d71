import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table imports (
      id uuid primary key,
      position bigint generated always as identity,
      deployment text not null references instances,
      state text not null default 'in progress' check (state in ('in progress', 'succeeded', 'failed', 'cancelled')),
      online boolean not null,
      source text,
      fingerprint text not null,
      sealed_spec bytea check ((sealed_spec is null) = (state <> 'in progress')),
      requested_by text not null,
      cancelled_by text,
      progress jsonb,
      trouble text,
      outcome text,
      left_on_source boolean not null default false,
      created_at timestamptz not null default now(),
      cut_over_at timestamptz,
      finished_at timestamptz
    );
    create index on imports (deployment, position);
    create unique index imports_running on imports (deployment) where state = 'in progress';
  `);
}
