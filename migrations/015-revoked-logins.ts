import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table revoked_logins (
      role text primary key,
      deployment text not null references instances,
      revoked_at timestamptz not null default now()
    )`);
}
