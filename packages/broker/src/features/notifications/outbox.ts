// The control plane's notifications. An id can be stored only once, however many processes come upon its event.
import type { Delivery, Notification, NotificationRecord } from "@howdah/contracts";
import { deliveriesFor } from "@howdah/host";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { table } from "../../store/table.ts";

const KEPT = 10_000;
const LISTED = 100;

interface NotificationRow {
  id: string;
  position: string;
  /** Names a trouble, for both its alerts and its all-clear. */
  topic: string | null;
  /** It is its topic's latest alert, and has had no all-clear. */
  open: boolean;
  content: Notification;
}

interface DeliveryRow extends Omit<Delivery, "due_at"> {
  notification_id: string;
  due_at: Date;
}

interface Due {
  notification: Notification;
  delivery: Delivery;
}

const notifications = table<NotificationRow>("notifications");
const deliveries = table<DeliveryRow>("deliveries");

/** Pass the transaction that makes the event, so that neither exists without the other. */
export async function notify(
  { notifications: settings }: Pick<Broker, "notifications">,
  trx: Knex.Transaction,
  content: Notification,
  topic: string | null = null,
): Promise<void> {
  if (settings.channels.length === 0) return;
  const { id, resolves } = content;
  const open = topic !== null && resolves === null;
  const added = await notifications(trx).insert({ id, topic, open, content }).onConflict("id").ignore().returning("id");
  if (added.length === 0) return;
  if (topic !== null) await notifications(trx).where({ topic, open: true }).whereNot({ id }).update({ open: false });
  const rows = deliveriesFor(content, settings).map((delivery) => ({ ...toRow(delivery), notification_id: id }));
  if (rows.length > 0) await deliveries(trx).insert(rows);
}

/** By topic. */
export async function openAlerts(db: Knex): Promise<Map<string, Notification>> {
  const rows = await notifications(db).where({ open: true });
  return new Map(rows.map(({ topic, content }) => [topic ?? "", content]));
}

export async function latestOn(db: Knex, topic: string): Promise<Notification | null> {
  return (await notifications(db).where({ topic }).orderBy("position", "desc").first("content"))?.content ?? null;
}

export async function channelsWithWork(db: Knex): Promise<string[]> {
  const rows = await due(db).distinct<{ channel: string }[]>("channel");
  return rows.map(({ channel }) => channel);
}

export async function nextDue(db: Knex, channel: string): Promise<Due | null> {
  const row = await due(db).where({ channel }).orderBy(["attempts", "position"]).first<DeliveryRow & NotificationRow>();
  return row ? { notification: row.content, delivery: fromRow(row) } : null;
}

export async function saveDelivery(db: Knex, { notification, delivery }: Due): Promise<void> {
  const { channel } = delivery;
  await deliveries(db).where({ notification_id: notification.id, channel, state: "pending" }).update(toRow(delivery));
}

/** The oldest first. */
export async function latestRecords(db: Knex): Promise<NotificationRecord[]> {
  const rows = await notifications(db).orderBy("position", "desc").limit(LISTED);
  const ids = rows.map(({ id }) => id);
  const all = await deliveries(db).whereIn("notification_id", ids).orderBy("channel");
  return rows.reverse().map(({ id, content }) => ({
    notification: content,
    deliveries: all.filter(({ notification_id }) => notification_id === id).map(fromRow),
  }));
}

export async function forgetOldNotifications(db: Knex): Promise<void> {
  const surplus = notifications(db).select("id").orderBy("position", "desc").offset(KEPT);
  await notifications(db).where({ open: false }).whereIn("id", surplus).delete();
}

/** What fails holds up only later news on its own topic. */
function due(db: Knex): Knex.QueryBuilder {
  return db("deliveries")
    .join("notifications", "id", "notification_id")
    .whereRaw("state = 'pending' and (attempts = 0 or due_at <= ?)", [new Date()])
    .whereRaw(`not exists (
      select from deliveries as waiting join notifications as earlier on earlier.id = waiting.notification_id
      where waiting.state = 'pending' and waiting.channel = deliveries.channel
        and earlier.topic = notifications.topic and earlier.position < notifications.position)`);
}

function toRow({ due_at, ...rest }: Delivery): Omit<DeliveryRow, "notification_id"> {
  return { ...rest, due_at: new Date(due_at) };
}

function fromRow({ channel, state, attempts, error, due_at }: DeliveryRow): Delivery {
  return { channel, state, attempts, error, due_at: due_at.toISOString() };
}
