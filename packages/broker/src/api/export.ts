// A pg_dump on its way from the primary to the caller. Nothing of it is kept here.

import { once } from "node:events";
import {
  describeError,
  EXPORT_WARNINGS_HEADER,
  type ExportFormat,
  type ExportRequest,
  encodeWarnings,
  exportRequest,
  HowdahError,
} from "@howdah/contracts";
import type { OpenExport } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import type { Request, Response } from "express";
import type { ClusterDeps, InstanceDeps, LogDeps } from "../broker.ts";
import { hidePaths } from "../features/hide-paths.ts";
import { assertNotImporting } from "../features/imports/guards.ts";
import { parseRequest } from "../input.ts";
import { recordEvent, recordingRefusal } from "../store/events.ts";
import { assertRunning, clusterOf, type Instance } from "../store/instances.ts";

const FILES: Record<ExportFormat, { type: string; ending: string }> = {
  plain: { type: "application/sql", ending: "sql" },
  custom: { type: "application/octet-stream", ending: "dump" },
};

/** Some proxies hide that an answer broke off. Neither SQL nor a row of COPY, this makes psql fail all the same. */
const BROKEN_OFF = "\n\\.THE EXPORT BROKE OFF HERE, AND THIS DUMP IS INCOMPLETE;\n";
const FAREWELL_MS = 2000;

export async function sendExport(
  broker: InstanceDeps & LogDeps,
  { instance, actor }: { instance: Instance; actor: string },
  request: Request<object>,
  response: Response,
): Promise<void> {
  const order = parseRequest("query", exportRequest, request.query);
  const { format, database } = order;
  assertRunning(instance);
  await assertNotImporting(broker.db, instance, "be exported");
  const describeFile = (): Response =>
    response.attachment(fileName(instance, order)).type(FILES[format].type).set("X-Accel-Buffering", "no");
  if (request.method === "HEAD") return void describeFile().end();

  const gone = new AbortController();
  response.once("close", () => gone.abort());
  if (response.destroyed) return;
  const event = { deployment: instance.deployment, actor, action: "export" };
  const { chunks, warnings } = await recordingRefusal(broker.db, event, () =>
    begin(broker, instance, order, gone.signal),
  );
  // Before any data leaves, so that a crash cannot hide who has read it.
  const described = [`As a ${format} dump${database ? ` of ${database}` : ""}.`, ...warnings].join(" ");
  await recordEvent(broker.db, { ...event, outcome: "accepted", detail: described });
  describeFile().set(EXPORT_WARNINGS_HEADER, encodeWarnings(warnings));
  try {
    for await (const chunk of chunks) {
      if (!response.write(chunk)) await once(response, "drain", { signal: gone.signal });
    }
  } catch {
    const detail = gone.signal.aborted ? "The caller went away." : "The dump broke off on the primary.";
    breakOff(response, format);
    return recordEvent(broker.db, { ...event, outcome: "failed", detail }).catch(logWith(broker.logger));
  }
  await recordEvent(broker.db, { ...event, outcome: "succeeded" }).catch(logWith(broker.logger));
  response.end();
}

async function begin(
  broker: ClusterDeps,
  instance: Instance,
  order: ExportRequest,
  signal: AbortSignal,
): Promise<OpenExport> {
  try {
    return await clusterOf(broker, instance).export(order, signal);
  } catch (error) {
    if (signal.aborted) throw new HowdahError("refused", "CallerGone", "The caller went away.");
    if (!(error instanceof HowdahError)) throw error;
    throw new HowdahError(error.kind, error.code, hidePaths(describeError(error)));
  }
}

/** Without its last chunk, an answer is an error to every HTTP client. */
function breakOff(response: Response, format: ExportFormat): void {
  if (format !== "plain" || response.destroyed) return void response.destroy();
  setTimeout(() => response.destroy(), FAREWELL_MS).unref();
  response.write(BROKEN_OFF, () => response.destroy());
}

function fileName({ name, id }: Instance, { format, database }: ExportRequest): string {
  const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  return `${(name ?? id).replace(/[^\w-]+/g, "_").slice(0, 60)}${database ? `-${database}` : ""}-${stamp}.${FILES[format].ending}`;
}

function logWith(logger: Logger): (error: unknown) => void {
  return (error) => logger.warn(`Cannot record how an export ended: ${describeError(error)}`);
}
