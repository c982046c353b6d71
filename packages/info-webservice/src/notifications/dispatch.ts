import { once } from "node:events";
import { createReadStream, existsSync, openSync } from "node:fs";
import { text } from "node:stream/consumers";
import { type Channel, COURIER_FILE, describeError, type Notification } from "@howdah/contracts";

/** Beyond the channel's own time limit, for the thread to start on a busy machine. */
const SLACK_MS = 20_000;

let courierFd: number | null = null;

/** Call it before giving up root: the service user may not be able to reach the programs' folder. */
export function holdCourier(): void {
  const file = new URL(COURIER_FILE, import.meta.url);
  if (existsSync(file)) courierFd = openSync(file, "r");
}

/** Has a courier make one attempt. Gives why it failed, or null. */
export async function dispatchCourier(channel: Channel, notification: Notification): Promise<string | null> {
  if (courierFd === null) return `The agent has no ${COURIER_FILE} beside it. Recreate the node.`;
  try {
    const { Worker } = await import("node:worker_threads");
    const program = await text(createReadStream("", { fd: courierFd, start: 0, autoClose: false }));
    const courier = new Worker(program, { eval: true, workerData: { channel, notification } }).on("error", () => {});
    const signal = AbortSignal.timeout(channel.timeout_seconds * 1000 + SLACK_MS);
    const [error] = await once(courier, "message", { signal }).finally(() => void courier.terminate());
    return error;
  } catch (error) {
    return `The courier failed: ${describeError(error)}`;
  }
}
