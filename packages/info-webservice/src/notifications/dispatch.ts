import { once } from "node:events";
import { createReadStream, existsSync, openSync } from "node:fs";
import { text } from "node:stream/consumers";
import { type Channel, describeError, type Notification, SENDER_FILE } from "@howdah/contracts";

/** Beyond the channel's own time limit, for the thread to start on a busy machine. */
const SLACK_MS = 20_000;

let senderFd: number | null = null;

/** Call it before giving up root: the service user may not be able to reach the programs' folder. */
export function openSenderProgram(): void {
  const file = new URL(SENDER_FILE, import.meta.url);
  if (existsSync(file)) senderFd = openSync(file, "r");
}

/** Has the sender make one attempt, in a thread. Gives why it failed, or null. */
export async function sendInThread(channel: Channel, notification: Notification): Promise<string | null> {
  if (senderFd === null) return `The agent has no ${SENDER_FILE} beside it. Recreate the node.`;
  try {
    const { Worker } = await import("node:worker_threads");
    const program = await text(createReadStream("", { fd: senderFd, start: 0, autoClose: false }));
    const sender = new Worker(program, { eval: true, workerData: { channel, notification } }).on("error", () => {});
    const signal = AbortSignal.timeout(channel.timeout_seconds * 1000 + SLACK_MS);
    const [error] = await once(sender, "message", { signal }).finally(() => void sender.terminate());
    return error;
  } catch (error) {
    return `The sender failed: ${describeError(error)}`;
  }
}
