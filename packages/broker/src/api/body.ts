import { describeError, HowdahError } from "@howdah/contracts";
import { decodeText } from "@howdah/deployer";
import express, { type RequestHandler } from "express";

const MAX_BYTES = 1_000_000;
const MAX_DEPTH = 32;

const readBytes = express.raw({ type: () => true, limit: MAX_BYTES });

/** Any content type is read as JSON, since `curl -d` claims to send a form. */
export const readJsonBody: RequestHandler = async (request, response, next) => {
  if (!request.headers["content-length"] && !request.headers["transfer-encoding"]) return next();
  // That route streams its archive, with a limit of its own.
  if (request.baseUrl + request.path === "/admin/releases" && request.is("application/gzip")) return next();
  const failure = await new Promise<unknown>((resolve) => readBytes(request, response, resolve));
  if (failure) throw unreadable(failure);
  const bytes: unknown = request.body;
  request.body = Buffer.isBuffer(bytes) && bytes.length > 0 ? parseJson(bytes) : undefined;
  next();
};

function parseJson(bytes: Buffer): unknown {
  const text = decodeText(bytes, "The request's body");
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote the body.
    const [, offset] = /at position (\d+)/.exec(describeError(error)) ?? [];
    const lines = text.slice(0, Number(offset)).split("\n");
    const place = offset ? ` at line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}` : "";
    throw new HowdahError("invalid", "MalformedJson", `The request's body is not valid JSON${place}.`);
  }
  if (!isNestedDeeper(value, MAX_DEPTH)) return value;
  throw new HowdahError("invalid", "BodyTooDeep", `The request's body is nested more than ${MAX_DEPTH} levels deep.`);
}

function isNestedDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isNestedDeeper(child, levels - 1));
}

function unreadable(failure: unknown): HowdahError {
  if (failure instanceof Error && "type" in failure && failure.type === "entity.too.large") {
    return new HowdahError("invalid", "BodyTooLarge", "The request's body is too large: the limit is 1 MB.");
  }
  return new HowdahError("invalid", "BadRequest", `The request's body cannot be read: ${describeError(failure)}.`);
}
