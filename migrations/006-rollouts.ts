import type { Knex } from "knex";

// The first form of these tables holds too little to resume from. An update under way is an operation, and stays.
export async function up(db: Knex): Promise<void> {
  await db.raw(`
    drop table errand_targets;
    delete from errand_runs;

    alter table errand_runs
      drop constraint errand_runs_state_check,
      add constraint errand_runs_state_check check (state in ('in progress', 'succeeded', 'failed', 'cancelled')),
      add column requested_by text not null,
      add column options json not null,
      add column canaries_left integer not null,
      add column stop json;

    create table errand_targets (
      deployment text not null references instances,
      run_id uuid not null references errand_runs on delete cascade,
      rank double precision not null,
      state text not null check (state in ('pending', 'updating', 'updated', 'scheduled', 'skipped', 'failed')),
      detail text not null,
      canary boolean not null default false,
      due_at timestamptz,
      busy_since timestamptz,
      reviewed_for timestamptz,
      primary key (deployment, run_id)
    );
    create index on errand_targets (run_id, state, rank, deployment);
    create index on errand_targets (due_at) where state = 'scheduled';

    create table errand_ticks (
      errand text primary key,
      tick timestamptz not null
    );
  `);
}
