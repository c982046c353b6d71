// What operators are told, and the channels that tell them.
import * as z from "zod";

/** From the least to the most urgent. */
export const notificationLevel = z.enum(["INFO", "WARNING", "SEVERE"], "must be INFO, WARNING or SEVERE");
export type NotificationLevel = z.infer<typeof notificationLevel>;

/** The program that sends for an agent, in the same folder. */
export const SENDER_FILE = "courier.cjs";

const MOST_CHANNELS = 10;
const PORT_RULE = "must be a whole number from 1 to 65535";
const TIMEOUT_RULE = "must be a whole number from 1 to 30";
const GRACE_RULE = "must be a whole number from 1 to 3600";
const QUOTED = "must be text, in quotes";

const line = z.string(QUOTED).regex(/^[^\p{Cc}]+$/u, "must be one line");
const mailbox = z
  .string("must be an address")
  .regex(/^[^\s\p{Cc}@<>(),;:"]+@[^\s\p{Cc}@<>(),;:"]+$/u, "must be a bare address, such as dba@example.com");
/** PEM, trusted in place of the system's authorities. */
const ca = z.string().includes("-----BEGIN CERTIFICATE-----", "must be a certificate, as PEM").optional();

const everyChannel = {
  name: z.string("must be given").regex(/^[\w-]{1,40}$/, "must be 1 to 40 letters, digits, dashes or underscores"),
  /** In place of the common one. */
  minimum_level: notificationLevel.optional(),
  timeout_seconds: z.int(TIMEOUT_RULE).min(1, TIMEOUT_RULE).max(30, TIMEOUT_RULE).default(10),
};

export const webhookChannel = z.strictObject({
  ...everyChannel,
  type: z.literal("webhook"),
  url: z.url({ protocol: /^https?$/, error: "must be an http or https URL" }),
  secret: line.min(16, "must have at least 16 characters"),
  ca,
});
export type WebhookChannel = z.infer<typeof webhookChannel>;

export const scriptChannel = z.strictObject({
  ...everyChannel,
  type: z.literal("script"),
  command: z.tuple(
    [line.startsWith("/", "must be an absolute path")],
    line,
    "must be a list: a program, then arguments",
  ),
});
export type ScriptChannel = z.infer<typeof scriptChannel>;

export const smtpChannel = z
  .strictObject({
    ...everyChannel,
    type: z.literal("smtp"),
    host: z.union([z.ipv4(), z.ipv6(), z.hostname()], "must be an IP address or a host name"),
    /** By default the usual one for `tls`. */
    port: z.int(PORT_RULE).min(1, PORT_RULE).max(65_535, PORT_RULE).optional(),
    tls: z.enum(["starttls", "implicit", "none"], "must be starttls, implicit or none").default("starttls"),
    ca,
    username: line.optional(),
    password: line.optional(),
    from: mailbox,
    to: z.array(mailbox, "must be a list of addresses").min(1, "needs an address").max(50, "holds at most 50"),
  })
  .refine(({ username, password }) => !username === !password, "username and password go together")
  .refine(({ tls, password }) => tls !== "none" || !password, "a password is never sent without TLS");
export type SmtpChannel = z.infer<typeof smtpChannel>;

export const CHANNEL_TYPE_RULE = "must be webhook, script or smtp";
export const channel = z.discriminatedUnion("type", [webhookChannel, scriptChannel, smtpChannel], CHANNEL_TYPE_RULE);
export type Channel = z.infer<typeof channel>;

export function channelList<T extends { name: string }>(item: z.ZodType<T>): z.ZodDefault<z.ZodArray<z.ZodType<T>>> {
  return z
    .array(item, "must be a list")
    .max(MOST_CHANNELS, `holds at most ${MOST_CHANNELS}`)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, "two channels have the same name")
    .default([]);
}

export const notificationSettings = z.strictObject({
  minimum_level: notificationLevel.default("INFO"),
  /** How long a trouble on the nodes must last before it is told, and be gone before its all-clear. */
  grace_seconds: z.int(GRACE_RULE).min(1, GRACE_RULE).max(3600, GRACE_RULE).default(10),
  channels: channelList(channel),
});
export type NotificationSettings = z.infer<typeof notificationSettings>;

export const instanceLabel = z.object({ id: z.string(), name: z.string().nullable() });
export type InstanceLabel = z.infer<typeof instanceLabel>;

export const notificationProperties = notificationSettings.extend({
  /** Added by the deployer, not by templates. */
  instance: instanceLabel.optional(),
});
export type NotificationProperties = z.infer<typeof notificationProperties>;

export const notification = z.object({
  /** The same on every attempt, and from whichever node. */
  id: z.string(),
  at: z.iso.datetime(),
  level: notificationLevel,
  /** Such as `failover` or `standby_lost`. */
  event: z.string(),
  /** The id of the notification whose trouble is over. */
  resolves: z.string().nullable(),
  instance: instanceLabel.nullable(),
  /** The node that it is about. */
  node: z.string().nullable(),
  summary: z.string(),
  detail: z.string(),
});
export type Notification = z.infer<typeof notification>;

/** How far one notification has come on one channel. */
export const delivery = z.object({
  channel: z.string(),
  state: z.enum(["pending", "dropped", "sent"]),
  attempts: z.int(),
  /** Why the latest attempt failed. */
  error: z.string().nullable(),
  /** When to try next, while it is pending. */
  due_at: z.iso.datetime(),
});
export type Delivery = z.infer<typeof delivery>;

export const notificationRecord = z.object({ notification, deliveries: z.array(delivery) });
export type NotificationRecord = z.infer<typeof notificationRecord>;

export const notificationLog = z.object({
  /** The oldest first. */
  records: z.array(notificationRecord),
  /** The nodes that did not answer. */
  unreachable: z.array(z.string()),
});
export type NotificationLog = z.infer<typeof notificationLog>;

export const channelTest = z.object({
  /** Null for the control plane. */
  node: z.string().nullable(),
  /** Null when the node could not be asked. */
  channel: z.string().nullable(),
  /** Null when the test notification was sent. */
  error: z.string().nullable(),
});
export type ChannelTest = z.infer<typeof channelTest>;

/** A process of the data path that has died or hung, and is replaced. */
export const incident = z.object({
  /** Names one run of the program, for ever. */
  process: z.string().max(200),
  at: z.iso.datetime(),
  program: z.enum(["agent", "router", "pgbouncer", "haproxy"]),
  /** Of an agent. */
  node: z.string().nullable(),
  cause: z.enum(["died", "hung"]),
  /** 1 unless the same program has failed just before. */
  streak: z.int(),
});
export type Incident = z.infer<typeof incident>;

export const incidentReport = z.object({ incidents: z.array(incident) });
