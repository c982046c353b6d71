import { request } from "node:https";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import {
  POOLER_PATIENCE_HEADER,
  POOLER_PROTOCOL,
  type PoolerOrder,
  type PoolerSettings,
  poolerOrder,
} from "@howdah/contracts";
import { type PeerPassword, sharedKeyClient } from "@howdah/host";
import type { Node } from "../health.ts";

const DIAL_TIMEOUT_MS = 5000;

interface Caller {
  settings: PoolerSettings;
  password: PeerPassword;
}

/** A primary's orders, until it hangs up or `signal` aborts. Asking for the next one acknowledges the last. */
export async function* ordersOf(node: Node, caller: Caller, signal: AbortSignal): AsyncIterable<PoolerOrder> {
  const socket = await dial(node, caller, signal);
  if (!socket) return;
  const lines = createInterface({ input: socket });
  const hangUp = (): void => void socket.destroy();
  socket.on("error", hangUp).on("close", () => lines.close());
  signal.addEventListener("abort", hangUp);
  try {
    for await (const line of lines) {
      const order = poolerOrder.parse(JSON.parse(line));
      yield order;
      socket.write(`${JSON.stringify({ revision: order.revision })}\n`);
    }
  } catch {
    // A broken line is as good as none: the pooler dials again.
  } finally {
    signal.removeEventListener("abort", hangUp);
    hangUp();
  }
}

function dial(
  { host, peer_port: port }: Node,
  { settings, password }: Caller,
  signal: AbortSignal,
): Promise<Socket | null> {
  const headers = {
    connection: "upgrade",
    upgrade: POOLER_PROTOCOL,
    [POOLER_PATIENCE_HEADER]: settings.pause_timeout_ms,
  };
  const target = { host, port, headers, agent: false, timeout: DIAL_TIMEOUT_MS, signal };
  return new Promise((resolve) => {
    const dialing = request({ ...sharedKeyClient(password), ...target });
    dialing
      .on("upgrade", (_, socket, head) => {
        socket.unshift(head);
        resolve(socket.setTimeout(0).setNoDelay(true).setKeepAlive(true, 10_000));
      })
      .on("response", () => dialing.destroy())
      .on("timeout", () => dialing.destroy())
      .on("error", () => resolve(null))
      .end();
  });
}
