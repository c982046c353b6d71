// Single requests to the bucket of a repository, addressed and verified as pgBackRest does it.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { request as requestHttp } from "node:http";
import { request as requestHttps } from "node:https";
import { text } from "node:stream/consumers";
import { createSecureContext, type SecureContext } from "node:tls";
import { describeError, HowdahError, type Repository } from "@howdah/contracts";
import aws4 from "aws4";
import { readIfPresent } from "../files.ts";

type S3Repository = Extract<Repository, { type: "s3" }>;

interface S3Request {
  method: "PUT" | "HEAD" | "DELETE";
  /** From the bucket's root, with a slash in front. */
  key: string;
  body?: string;
  signal?: AbortSignal | undefined;
}

/** pgBackRest trusts the system's authorities, which may include a company's own. Node.js alone would not. */
const SYSTEM_AUTHORITIES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];
const SILENCE_MS = 60_000;

/** Parsing all of a system's authorities costs many times what a request does. */
let trusted: { ca: string | undefined; context: SecureContext } | undefined;

/** Throws unless the server says that it has succeeded. Deleting what is not there succeeds. */
export async function askS3(repository: S3Repository, request: S3Request): Promise<void> {
  const { method, key, signal } = request;
  const failure = (cause: string): HowdahError =>
    new HowdahError(
      "unavailable",
      "RepositoryUnusable",
      `${method} ${key} in the bucket ${repository.bucket} ${cause}.`,
    );
  const { status, answer } = await exchange(repository, request).catch((error: unknown) => {
    signal?.throwIfAborted();
    throw failure(`failed: ${describeError(error)}`);
  });
  if (status < 300 || (method === "DELETE" && status === 404)) return;
  // The rest of the answer may quote the request, and with it the key's id.
  const code = /<Code>(\w+)<\/Code>/.exec(answer)?.[1];
  throw failure(`failed with ${status}${code ? ` (${code})` : ""}`);
}

async function exchange(
  repository: S3Repository,
  { method, key, body = "", signal }: S3Request,
): Promise<{ status: number; answer: string }> {
  const { bucket, endpoint, region, port, uri_style } = repository;
  const url = new URL(endpoint.includes("://") ? endpoint : `https://${endpoint}`);
  if (port) url.port = String(port);
  if (uri_style !== "path") url.hostname = `${bucket}.${url.hostname}`;
  const path = (uri_style === "path" ? `/${bucket}${key}` : key).split("/").map(encodeStrictly).join("/");
  // A bucket with an object lock takes nothing without it.
  const checksum = method === "PUT" ? { "Content-MD5": createHash("md5").update(body).digest("base64") } : {};
  const { headers } = aws4.sign(
    { service: "s3", region, method, host: url.host, path, body, headers: checksum },
    { accessKeyId: repository.access_key_id, secretAccessKey: repository.secret_access_key },
  );
  const secureContext = await trustOf(repository);
  const options = { method, path, headers, signal, secureContext, agent: false, timeout: SILENCE_MS };
  return new Promise((resolve, reject) => {
    const sent = (url.protocol === "http:" ? requestHttp : requestHttps)(url, options, (response) => {
      text(response).then((answer) => resolve({ status: response.statusCode ?? 500, answer }), reject);
    });
    sent.on("error", reject).on("timeout", () => sent.destroy(new Error("it does not answer")));
    sent.end(body);
  });
}

async function trustOf({ ca_file }: S3Repository): Promise<SecureContext> {
  const ca = ca_file
    ? await readFile(ca_file, "utf8")
    : (await Promise.all(SYSTEM_AUTHORITIES.map(readIfPresent))).find((bundle) => bundle !== null);
  if (!trusted || trusted.ca !== ca) trusted = { ca, context: createSecureContext({ ca }) };
  return trusted.context;
}

function encodeStrictly(part: string): string {
  return encodeURIComponent(part).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}
