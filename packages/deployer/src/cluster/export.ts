import { request } from "node:https";
import { json } from "node:stream/consumers";
import {
  agentRefusal,
  decodeWarnings,
  describeError,
  EXPORT_WARNINGS_HEADER,
  type ExportRequest,
  HowdahError,
} from "@howdah/contracts";
import { sendRequest, sharedKeyClient } from "@howdah/host";
import * as z from "zod";
import type { Agents } from "./agents.ts";
import type { OpenExport } from "./cluster.ts";
import { agentTooOld } from "./old-agent.ts";
import { findPrimary } from "./primary.ts";

/** So that a primary whose machine has vanished is noticed, however long pg_dump may be silent. */
const KEEPALIVE_MS = 10_000;

/** Resolves when the first bytes are there. Reading throws unless the dump is whole. */
export async function openExport(agents: Agents, order: ExportRequest, signal: AbortSignal): Promise<OpenExport> {
  const { node } = await findPrimary(agents);
  const target = { host: node.host, port: node.peerPort, path: "/v1/export", method: "POST" };
  const sent = request({ ...sharedKeyClient(agents.password), ...target, agent: false, signal });
  sent.setSocketKeepAlive(true, KEEPALIVE_MS);
  const response = await sendRequest(sent, JSON.stringify(order)).catch((error: unknown) => {
    throw new HowdahError("unavailable", "NodeUnreachable", `${node.id} does not answer: ${describeError(error)}.`);
  });
  if (response.statusCode === 200)
    return { chunks: response, warnings: decodeWarnings(response.headers[EXPORT_WARNINGS_HEADER]) };
  const { kind, error, description } = z.object({ data: agentRefusal }).parse(await json(response)).data;
  // The request has been checked here, so it is the agent that does not know the field.
  if (order.database !== undefined && kind === "invalid") throw agentTooOld("export any database but the first");
  throw new HowdahError(kind, error, description);
}
