import { createHmac } from "node:crypto";
import http from "node:http";
import https from "node:https";
import type { Notification, WebhookChannel } from "@howdah/contracts";
import { sendRequest } from "../http.ts";
import { subjectOf } from "./wording.ts";

/** Follows no redirect, and repeats neither the URL nor the answer's body in an error: either may hold a secret. */
export async function post(channel: WebhookChannel, notification: Notification, signal: AbortSignal): Promise<void> {
  const url = new URL(channel.url);
  const body = JSON.stringify({ ...notification, subject: subjectOf(notification) });
  const timestamp = Math.floor(Date.now() / 1000);
  const signature = createHmac("sha256", channel.secret).update(`${timestamp}.${body}`).digest("hex");
  const headers = {
    "content-type": "application/json",
    "user-agent": "howdah",
    "howdah-id": notification.id,
    "howdah-timestamp": timestamp,
    "howdah-signature": `sha256=${signature}`,
  };
  const options = { method: "POST", headers, ca: channel.ca, agent: false, signal };
  const request = (url.protocol === "https:" ? https : http).request(url, options);
  const { statusCode = 0 } = await sendRequest(request, body);
  request.destroy();
  if (statusCode < 200 || statusCode > 299) throw new Error(`The webhook answered HTTP ${statusCode}.`);
}
