import { once } from "node:events";
import { type Channel, describeError, errorCode, type Notification } from "@howdah/contracts";
import { mail } from "./mail.ts";
import { runScript } from "./script.ts";
import { post } from "./webhook.ts";

const LONGEST_ERROR = 300;

/** One attempt, within the channel's time limit. Gives why it failed, or null. */
export async function sendNotification(channel: Channel, notification: Notification): Promise<string | null> {
  const attempt = new AbortController();
  const { signal } = attempt;
  const timer = setTimeout(() => attempt.abort(), channel.timeout_seconds * 1000);
  const tooLong = `It took more than ${channel.timeout_seconds} s.`;
  try {
    await Promise.race([sendBy(channel, notification, signal), once(signal, "abort")]);
    return signal.aborted ? tooLong : null;
  } catch (error) {
    return signal.aborted ? tooLong : explain(channel, error);
  } finally {
    clearTimeout(timer);
    attempt.abort();
  }
}

function sendBy(channel: Channel, notification: Notification, signal: AbortSignal): Promise<void> {
  switch (channel.type) {
    case "webhook":
      return post(channel, notification, signal);
    case "script":
      return runScript(channel, notification, signal);
    case "smtp":
      return mail(channel, notification, signal);
  }
}

function explain(channel: Channel, error: unknown): string {
  // A mail server's answer may quote the login.
  if (channel.type === "smtp" && errorCode(error) === "EAUTH") return "The mail server refused the login.";
  // A name with several addresses fails with an error that has only a code.
  const cause = (error instanceof AggregateError && errorCode(error)) || describeError(error);
  const text = cause.replace(/[\s\p{Cc}]+/gu, " ").trim();
  const isUntrusted = channel.type !== "script" && /self.signed|unable to (verify|get)/.test(text);
  return isUntrusted ? `${text}. For a private authority, set the channel's ca_file.` : text.slice(0, LONGEST_ERROR);
}
