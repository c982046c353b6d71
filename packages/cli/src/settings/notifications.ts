import {
  CHANNEL_TYPE_RULE,
  channelList,
  type NotificationSettings,
  notificationSettings,
  scriptChannel,
  smtpChannel,
  webhookChannel,
} from "@howdah/contracts";
import * as z from "zod";
import { readCertificates } from "./certificates.ts";

const fromFile = { ca_file: z.string().min(1).optional() };
const channel = z
  .discriminatedUnion(
    "type",
    [webhookChannel.extend(fromFile), scriptChannel, smtpChannel.safeExtend(fromFile)],
    CHANNEL_TYPE_RULE,
  )
  .refine((each) => each.type === "script" || !(each.ca && each.ca_file), "takes ca or ca_file, not both");

export const notificationsInFile = notificationSettings.extend({ channels: channelList(channel) }).prefault({});
type InFile = z.infer<typeof notificationsInFile>;

export function anchorNotifications(found: InFile, anchor: (path: string) => string): InFile {
  const channels = found.channels.map((each) =>
    each.type !== "script" && each.ca_file ? { ...each, ca_file: anchor(each.ca_file) } : each,
  );
  return { ...found, channels };
}

/** Nodes share no file with the control plane, so each authority travels as text. */
export async function resolveNotifications(found: InFile): Promise<NotificationSettings> {
  const channels = found.channels.map(async (each) => {
    if (each.type === "script") return each;
    const { ca_file, ...rest } = each;
    return ca_file ? { ...rest, ca: await readCertificates(ca_file) } : rest;
  });
  return { ...found, channels: await Promise.all(channels) };
}
