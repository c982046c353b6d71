import { request } from "node:https";
import { json } from "node:stream/consumers";
import { agentRefusal, describeError, type ExportFormat, HowdahError } from "@howdah/contracts";
import { sendRequest, sharedKeyClient } from "@howdah/host";
import * as z from "zod";
import type { Agents } from "./agents.ts";
import { findPrimary } from "./primary.ts";

/** So that a primary whose machine has vanished is noticed, however long pg_dump may be silent. */
const KEEPALIVE_MS = 10_000;

/** Resolves when the first bytes are there. Reading throws unless the dump is whole. */
export async function openExport(
  agents: Agents,
  format: ExportFormat,
  signal: AbortSignal,
): Promise<AsyncIterable<Buffer>> {
  const { node } = await findPrimary(agents);
  const target = { host: node.host, port: node.peerPort, path: "/v1/export", method: "POST" };
  const sent = request({ ...sharedKeyClient(agents.password), ...target, agent: false, signal });
  sent.setSocketKeepAlive(true, KEEPALIVE_MS);
  const response = await sendRequest(sent, JSON.stringify({ format })).catch((error: unknown) => {
    throw new HowdahError("unavailable", "NodeUnreachable", `${node.id} does not answer: ${describeError(error)}.`);
  });
  if (response.statusCode === 200) return response;
  const { kind, error, description } = z.object({ data: agentRefusal }).parse(await json(response)).data;
  throw new HowdahError(kind, error, description);
}
