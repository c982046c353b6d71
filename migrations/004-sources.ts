import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table templates (
      name text primary key,
      file text not null,
      content text not null,
      ops json not null,
      uploaded_at timestamptz not null default now()
    );
  `);
}
