import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table logins (
      position bigint generated always as identity,
      session bytea not null,
      covers text not null,
      sealed bytea not null,
      expires_at timestamptz not null,
      primary key (session, covers)
    );
    create index on logins (expires_at);
  `);
}
