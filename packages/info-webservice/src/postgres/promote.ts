import * as z from "zod";
import { provideSlots } from "./replication.ts";
import type { Server } from "./server.ts";

/** Makes a measured standby writable. Its commits wait for a majority from the first one on, and apps stay out. */
export async function promote(
  server: Server,
  term: number,
  voters: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const { postmaster } = server;
  // Until it has read these, its commits would wait for a node that does not exist.
  await server.change({ voters });
  await postmaster.promote();
  await server.until("open", async () => (await postmaster.phase()) === "ready", signal, Number.POSITIVE_INFINITY);
  const session = await server.session();
  await provideSlots(session, server.config, term);
  const isWritable = async (): Promise<boolean> =>
    (await session.row(z.object({ done: z.boolean() }), "SELECT NOT pg_is_in_recovery() AS done")).done;
  await server.until("finish its promotion", isWritable, signal, Number.POSITIVE_INFINITY);
}

/** Returns once every later commit waits for a majority of `voters`. */
export async function requireMajority(server: Server, voters: readonly string[], signal: AbortSignal): Promise<void> {
  const wasAlone = server.part.voters?.length === 1;
  await server.change({ voters });
  await server.awaitSettings(signal);
  // Commits skip the wait until the checkpointer has seen that there are standbys.
  if (wasAlone && voters.length > 1) await checkpoint(server, signal);
}

/** On a connection of its own, since it can take long. Aborting stops the waiting, not the checkpoint. */
export async function checkpoint(server: Server, signal: AbortSignal): Promise<void> {
  const session = await server.connect();
  const close = (): void => session.close();
  signal.addEventListener("abort", close);
  try {
    signal.throwIfAborted();
    await session.run("CHECKPOINT");
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}
