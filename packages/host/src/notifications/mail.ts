import { once } from "node:events";
import { connect } from "node:net";
import type { Notification, SmtpChannel } from "@howdah/contracts";
import { bodyOf, subjectOf } from "./wording.ts";

const USUAL_PORTS = { starttls: 587, implicit: 465, none: 25 };

/** A mail that only some recipients are refused counts as sent, or the others would get it again and again. */
export async function mail(channel: SmtpChannel, notification: Notification, signal: AbortSignal): Promise<void> {
  const { createTransport } = await import("nodemailer");
  const { host, tls, port = USUAL_PORTS[tls], ca, username: user, password: pass, from, to } = channel;
  const messageId = (id: string): string => `<${id}@howdah.invalid>`;
  // Nodemailer takes no signal, but it does take a connection that a signal can end.
  const connection = connect({ host, port, signal }).on("error", () => {});
  await once(connection, "connect");
  const transport = createTransport({
    host,
    port,
    connection,
    secure: tls === "implicit",
    requireTLS: tls === "starttls",
    ignoreTLS: tls === "none",
    ...(ca && { tls: { ca } }),
    ...(user && pass && { auth: { user, pass } }),
  });
  await transport.sendMail({
    from,
    to,
    subject: subjectOf(notification),
    text: bodyOf(notification),
    messageId: messageId(notification.id),
    ...(notification.resolves && { inReplyTo: messageId(notification.resolves) }),
    headers: { "Auto-Submitted": "auto-generated" },
  });
}
