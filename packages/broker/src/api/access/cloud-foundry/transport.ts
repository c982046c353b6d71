import { type CloudFoundrySettings, describeError, errorCode, HowdahError } from "@howdah/contracts";
import type { Dispatcher, RequestInit as UndiciInit } from "undici";

export type Fetch = (url: string, init: Pick<UndiciInit, "method" | "headers" | "body">) => Promise<Response>;

const TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 1_000_000;
const MAX_CONNECTIONS = 32;

/** Requests carry tokens and the client's secret, so no redirect is followed. */
export function createFetch({ ca }: Pick<CloudFoundrySettings, "ca">): Fetch {
  let dispatcher: Dispatcher | undefined;
  return async (url, init) => {
    // Node.js's own fetch takes no CA. This one is large, so a broker without Cloud Foundry never loads it.
    const { Agent, fetch } = (await import("undici")).default;
    dispatcher ??= new Agent({ connect: { ca }, connections: MAX_CONNECTIONS, maxResponseSize: MAX_ANSWER_BYTES });
    const answer = await fetch(url, {
      ...init,
      dispatcher,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    // Read at once, so that the connection is free again whatever the caller does.
    const body = await answer.text();
    return new Response(body || null, { status: answer.status, headers: [...answer.headers] });
  };
}

export function unreachable(part: "Cloud Controller" | "UAA", cause: unknown): HowdahError {
  if (cause instanceof HowdahError) return cause;
  const message = `Cloud Foundry's ${part} cannot be asked who may do what (${reasonOf(cause)}).`;
  const hint = "Try again later. If it lasts, the operator should check the settings under cloud_foundry.";
  return new HowdahError("unavailable", "CloudFoundryUnreachable", message, { hint });
}

function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return describeError(error);
  if (error.cause instanceof Error) return reasonOf(error.cause);
  if (error.cause instanceof Response) return `HTTP ${error.cause.status}`;
  if (error.name === "TimeoutError") return `silent for ${TIMEOUT_MS / 1000} s`;
  // These would quote the answer.
  if (error.name === "SyntaxError" || error.name === "ZodError") return "its answer is not what Cloud Foundry sends";
  return errorCode(error) ?? error.message;
}
