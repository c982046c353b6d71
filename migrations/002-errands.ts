import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table errand_runs (
      id uuid primary key default gen_random_uuid(),
      errand text not null,
      state text not null default 'in progress' check (state in ('in progress', 'succeeded', 'failed')),
      description text not null,
      selected boolean not null default false,
      created_at timestamptz not null default now(),
      finished_at timestamptz
    );
    create unique index one_run_at_a_time on errand_runs (errand) where state = 'in progress';

    create table errand_targets (
      run_id uuid not null references errand_runs on delete cascade,
      position integer not null,
      deployment text not null references instances,
      outcome text check (outcome in ('updated', 'skipped', 'failed')),
      detail text not null default '',
      primary key (run_id, position)
    );
  `);
}
