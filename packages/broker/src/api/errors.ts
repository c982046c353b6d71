import { describeError, type ErrorBody, errorCode, HowdahError, STATUS_BY_KIND } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import type { ErrorRequestHandler, Request, RequestHandler } from "express";
import { quote } from "../input.ts";

const STATUS_BY_CODE: Record<string, number> = {
  Unauthorized: 401,
  LoginFailed: 401,
  Forbidden: 403,
  BadCsrfToken: 403,
  BlockingNotAllowed: 403,
  BlockTooLong: 403,
  Gone: 410,
  UnsupportedApiVersion: 412,
  BodyTooLarge: 413,
  TooManyFailedLogins: 429,
};

export const noSuchRoute: RequestHandler = (request) => {
  throw new HowdahError("not-found", "NoSuchRoute", `There is no ${request.method} ${quote(pathOf(request))}.`, {
    hint: "The service broker API is under /v2, the public one under /v1/instances/ID, and the operator's under /admin.",
  });
};

export function answerError(logger: Logger, censor = (text: string): string => text): ErrorRequestHandler {
  return (thrown: unknown, request, response, _next) => {
    const error = explainError(thrown);
    logRefusal(logger, request, thrown);
    const body: ErrorBody = { error: error.code, description: censor(describeError(error)) };
    response.status(statusOf(error)).json(body);
  };
}

export function statusOf({ code, kind }: HowdahError): number {
  return STATUS_BY_CODE[code] ?? STATUS_BY_KIND[kind];
}

/** Leaves out the query, which may hold a token. */
export function logRefusal(logger: Logger, request: Request, thrown: unknown): void {
  const error = explainError(thrown);
  const status = statusOf(error);
  // The limit has logged one warning for all of these.
  if (status === 429) return;
  const facts = { method: request.method, path: pathOf(request), status, code: error.code };
  if (status < 500) logger.info(facts, "Request refused");
  else logger.error({ ...facts, stack: thrown instanceof Error ? thrown.stack : undefined }, describeError(thrown));
}

/** Only errors that were written for people reach the caller. */
export function explainError(thrown: unknown): HowdahError {
  if (thrown instanceof HowdahError) return thrown;
  if (thrown instanceof URIError) {
    return new HowdahError("invalid", "BadPath", "The path is not valid percent-encoded UTF-8.", {
      hint: 'Write a "%" in an id as "%25".',
    });
  }
  if (isOutage(thrown)) {
    return new HowdahError("unavailable", "Unavailable", "The broker cannot reach a database that it needs.", {
      hint: "Try again in a moment.",
    });
  }
  return new HowdahError("failed", "InternalError", "The broker could not handle the request.", {
    hint: "Try again; the operator finds the cause in the broker's log.",
  });
}

/** PostgreSQL's codes for shutting down and starting up, and how a connection to one that is down fails. */
function isOutage(thrown: unknown): boolean {
  const isCutOff = thrown instanceof Error && /Connection terminated|not queryable/.test(thrown.message);
  return (
    isCutOff || ["57P01", "57P02", "57P03", "ECONNREFUSED", "ECONNRESET", "EPIPE"].includes(errorCode(thrown) ?? "")
  );
}

/** A link that was encoded once too often has its query in its path. */
function pathOf({ originalUrl }: Request): string {
  return originalUrl.replace(/(\?|%3F).*/is, "");
}
