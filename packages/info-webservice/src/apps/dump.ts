// pg_dump runs here, where it is of the server's own version and needs no password.
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import {
  describeError,
  EXPORT_WARNINGS_HEADER,
  type ExportFormat,
  type ExportRequest,
  encodeWarnings,
  HowdahError,
} from "@howdah/contracts";
import { hasProcFs, streamProgram } from "@howdah/host";
import { memberOf } from "../config.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Login, loginEnvironment, type Settings } from "../postgres/session.ts";
import { grantObjectAccess } from "./access.ts";
import { appDatabases, inAppDatabase, withAppLogin } from "./connect.ts";
import { type DumpReview, reviewDump } from "./dump-review.ts";

/** Each takes one of the apps' connections. */
const MAX_AT_ONCE = 2;
/** A dump keeps every table from being dropped, so a reader that has stopped reading is let go. */
const SILENCE_MS = 600_000;

let running = 0;

/** Throws only before the first byte. A later failure cuts the answer off, and is told to `onFailure`. */
export async function sendDump(
  server: Server,
  order: ExportRequest,
  response: ServerResponse,
  onFailure: (cause: string) => void,
): Promise<void> {
  if (running >= MAX_AT_ONCE) {
    const message = `${MAX_AT_ONCE} exports of this instance are running, which is the limit.`;
    throw new HowdahError("conflict", "TooManyExports", message, { hint: "Try again when one has finished." });
  }
  running++;
  const gone = new AbortController();
  response.setTimeout(SILENCE_MS, () => response.destroy()).once("close", () => gone.abort());
  if (response.destroyed) gone.abort();
  try {
    const { format, database = server.config.properties.postgresql.database } = order;
    const { prologue, epilogue, warnings, omitsPublications } = await prepareDump(server, database, format);
    const flags = [`--format=${format}`, ...(omitsPublications ? ["--no-publications"] : [])];
    const { first, chunks } = await startDump(server, database, flags, gone.signal);
    response.writeHead(200, {
      "content-type": "application/octet-stream",
      [EXPORT_WARNINGS_HEADER]: encodeWarnings(warnings),
    });
    response.write(prologue);
    if (!first.done && !response.write(first.value)) await once(response, "drain", { signal: gone.signal });
    await pipeline(followedBy(chunks, epilogue), response);
  } catch (error) {
    if (error instanceof HowdahError && (error.kind === "conflict" || error.kind === "not-found")) throw error;
    if (!response.headersSent) throw new HowdahError("unavailable", "ExportFailed", describeError(error));
    if (error instanceof HowdahError) onFailure(error.message);
    response.destroy();
  } finally {
    running--;
  }
}

async function prepareDump(server: Server, database: string, format: ExportFormat): Promise<DumpReview> {
  const present = await inOwnDatabase(server, appDatabases);
  if (!present.includes(database))
    throw new HowdahError(
      "not-found",
      "NoSuchDatabase",
      `The instance has no database ${database} that takes connections.`,
    );
  return inAppDatabase(server, database, "catalog", async (session) => {
    await grantObjectAccess(session, database);
    return reviewDump(session, format);
  });
}

async function* followedBy(chunks: AsyncIterable<Buffer>, text: string): AsyncGenerator<Buffer> {
  yield* chunks;
  if (text) yield Buffer.from(text);
}

/** pg_dump's queries are planned, and planning runs the functions in an app's index expressions. */
async function startDump(
  server: Server,
  database: string,
  flags: string[],
  signal: AbortSignal,
): Promise<{ first: IteratorResult<Buffer>; chunks: AsyncGenerator<Buffer> }> {
  const start = async (login: Login): ReturnType<typeof startDump> => {
    const chunks = dump(server, login, flags, signal);
    return { first: await chunks.next(), chunks };
  };
  // Otherwise a session that waits for a lock outlives its pg_dump.
  const settings: Settings = hasProcFs ? { client_connection_check_interval: "1s" } : {};
  return withAppLogin(server, database, "app-code", start, { settings });
}

function dump({ config }: Server, login: Login, flags: string[], signal: AbortSignal): AsyncGenerator<Buffer> {
  const args = [...flags, "--no-owner", "--no-privileges", "--encoding=UTF8", "--lock-wait-timeout=60s"];
  const env = {
    ...loginEnvironment(login),
    // A socket's path may hold only about 100 bytes.
    PGHOST: hasProcFs ? "/proc/self/cwd" : config.run_dir,
    PGPORT: String(memberOf(config, config.node_id).port),
  };
  return streamProgram(join(config.bin_dir, "pg_dump"), args, { env, cwd: config.run_dir, signal });
}
