import type { Knex } from "knex";

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    create table notifications (
      id text primary key,
      position bigint generated always as identity,
      topic text,
      open boolean not null default false,
      content json not null,
      created_at timestamptz not null default now()
    );
    create index on notifications (position);
    create index on notifications (topic);

    create table deliveries (
      notification_id text not null references notifications on delete cascade,
      channel text not null,
      state text not null check (state in ('pending', 'dropped', 'sent')),
      attempts integer not null,
      error text,
      due_at timestamptz not null,
      primary key (notification_id, channel)
    );
    create index on deliveries (channel) where state = 'pending';
  `);
}
