import { describeError, type ErrorBody, type ErrorKind, HowdahError } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import type { ErrorRequestHandler, Request, RequestHandler } from "express";
import { quote } from "../identifiers.ts";

const STATUS_BY_KIND: Record<ErrorKind, number> = {
  invalid: 400,
  "not-found": 404,
  conflict: 409,
  refused: 422,
  failed: 500,
  unavailable: 503,
};

const STATUS_BY_CODE: Record<string, number> = {
  Unauthorized: 401,
  Forbidden: 403,
  BlockingNotAllowed: 403,
  BlockTooLong: 403,
  Gone: 410,
  UnsupportedApiVersion: 412,
  BodyTooLarge: 413,
};

export const noSuchRoute: RequestHandler = (request) => {
  throw new HowdahError("not-found", "NoSuchRoute", `There is no ${request.method} ${quote(pathOf(request))}.`, {
    hint: "The service broker API is under /v2, the public one under /v1/instances/ID, and the operator's under /admin.",
  });
};

export function answerError(logger: Logger): ErrorRequestHandler {
  return (thrown: unknown, request, response, _next) => {
    const error = explain(thrown);
    const status = STATUS_BY_CODE[error.code] ?? STATUS_BY_KIND[error.kind];
    const facts = { method: request.method, path: pathOf(request), status, code: error.code };
    if (status < 500) logger.info(facts, "Request refused");
    else logger.error({ ...facts, stack: thrown instanceof Error ? thrown.stack : undefined }, describeError(thrown));
    response.status(status).json({ error: error.code, description: describeError(error) } satisfies ErrorBody);
  };
}

/** Only errors that were written for people reach the caller. */
function explain(thrown: unknown): HowdahError {
  if (thrown instanceof HowdahError) return thrown;
  if (thrown instanceof URIError) {
    return new HowdahError("invalid", "BadPath", "The path is not valid percent-encoded UTF-8.", {
      hint: 'Write a "%" in an id as "%25".',
    });
  }
  return new HowdahError("failed", "InternalError", "The broker could not handle the request.", {
    hint: "Try again; the operator finds the cause in the broker's log.",
  });
}

function pathOf({ originalUrl }: Request): string {
  return originalUrl.replace(/\?.*/s, "");
}
