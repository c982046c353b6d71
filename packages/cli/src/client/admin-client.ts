import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import {
  ADMIN_ROUTES,
  type AnswerOf,
  describeError,
  describeIssues,
  type ErrorKind,
  errorBody,
  errorCode,
  HowdahError,
  type ParamsOf,
  type Route,
  type SentBodyOf,
  splitRouteKey,
  tryParseJson,
} from "@howdah/contracts";
import { sendRequest } from "@howdah/host";
import type { ZodType } from "zod";
import * as z from "zod";
import type { CommonOptions } from "../command-kit.ts";
import { type BrokerAddress, findBroker } from "./find-broker.ts";

type AdminRoutes = typeof ADMIN_ROUTES;

/** What has no value is left out. */
export type Query = Record<string, string | number | undefined>;

/** Calls a route of the operator API. Bytes go as a gzip archive. */
export type AdminClient = <Key extends keyof AdminRoutes>(
  route: Key,
  params: ParamsOf<Key>,
  body?: SentBodyOf<AdminRoutes[Key]>,
  query?: Query,
) => Promise<AnswerOf<AdminRoutes[Key]>>;

interface Call {
  method: string;
  path: string;
  body?: unknown;
  timeoutMs?: number;
}

interface Answer {
  status: number;
  body: string;
}

const TIMEOUT_MS = 60_000;
const KINDS: Record<number, ErrorKind> = {
  400: "invalid",
  403: "refused",
  404: "not-found",
  409: "conflict",
  413: "invalid",
  422: "refused",
  503: "unavailable",
};

export async function connectAdmin({ dataDir }: CommonOptions, timeoutMs = TIMEOUT_MS): Promise<AdminClient> {
  const broker = await findBroker(dataDir);
  return async (route, params, body, query) => {
    const sending = send(broker, { ...fillIn(route, params, query), body, timeoutMs }).then(collect);
    const answer = await sending.catch((error: unknown) => Promise.reject(explainSilence(broker, error)));
    const schema = (ADMIN_ROUTES[route] as Route).answers[answer.status];
    return readAnswer(broker, answer, schema instanceof z.ZodType ? schema : z.never()) as AnswerOf<
      AdminRoutes[typeof route]
    >;
  };
}

/** For an answer of any size, which may pause for long. Reading it throws ECONNRESET unless it is whole. */
export async function download<Key extends keyof AdminRoutes>(
  { dataDir }: CommonOptions,
  route: Key,
  params: ParamsOf<Key>,
  query: Query,
): Promise<IncomingMessage> {
  const broker = await findBroker(dataDir);
  const sending = send(broker, fillIn(route, params, query));
  const response = await sending.catch((error: unknown) => Promise.reject(explainSilence(broker, error)));
  if (response.statusCode === 200 && response.headers["content-disposition"]) return response;
  return readAnswer(broker, await collect(response), z.never());
}

function fillIn(route: string, params: Record<string, string>, query: Query = {}): Pick<Call, "method" | "path"> {
  // An empty segment would turn a call on one instance into a call on all.
  if (Object.values(params).includes(""))
    throw new HowdahError("invalid", "EmptyName", "A name or id cannot be empty.");
  const { method, path } = splitRouteKey(route);
  const filled = path.replace(/\{(\w+)\}/g, (_, name: string) => encodeURIComponent(params[name] ?? ""));
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) if (value !== undefined) search.set(name, String(value));
  return { method, path: search.size > 0 ? `${filled}?${search}` : filled };
}

function explainSilence({ url }: BrokerAddress, cause: unknown): HowdahError {
  const reason = errorCode(cause) ?? describeError(cause);
  if (/CERT|UNABLE_TO_VERIFY/.test(reason)) {
    const hint = "It must be in date and name that host. For a private authority, set HOWDAH_CA_FILE to its PEM file.";
    const message = `The certificate of the broker at ${url} is not trusted (${reason}).`;
    return new HowdahError("unavailable", "BrokerNotTrusted", message, { hint, cause });
  }
  const hint =
    reason === "EPROTO"
      ? "It may speak plain HTTP: check HOWDAH_URL."
      : "Check that it runs. Work that it has accepted carries on when it starts again.";
  const message = `The broker at ${url} does not answer (${reason}).`;
  return new HowdahError("unavailable", "BrokerUnreachable", message, { hint, cause });
}

/** Not `fetch`, which refuses some ports and resolves an id such as `..` away. */
async function send(broker: BrokerAddress, { method, path, body, timeoutMs }: Call): Promise<IncomingMessage> {
  const { url, operator, trust } = broker;
  const base = new URL(`${url}/admin`);
  const [type, payload] = Buffer.isBuffer(body)
    ? ["application/gzip", body]
    : ["application/json", JSON.stringify(body)];
  const request = (base.protocol === "https:" ? https : http).request(base, {
    ...trust,
    method,
    path: base.pathname + path,
    auth: `${operator.username}:${operator.password}`,
    headers: body === undefined ? {} : { "content-type": type },
    timeout: timeoutMs,
    // A connection kept through a long psql session could be closed just as it is needed.
    agent: false,
  });
  request.on("timeout", () => request.destroy(new Error(`silent for ${(timeoutMs ?? 0) / 1000} s`)));
  return sendRequest(request, payload);
}

async function collect(response: IncomingMessage): Promise<Answer> {
  return { status: response.statusCode ?? 0, body: await text(response) };
}

function readAnswer<T>({ url }: BrokerAddress, { status, body }: Answer, schema: ZodType<T>): T {
  if (status === 401 || status === 429) {
    throw new HowdahError("refused", "LoginRefused", `The broker at ${url} refused the login.`, {
      hint: "HOWDAH_USERNAME and HOWDAH_PASSWORD must be the operator's, from connection.json in its data dir.",
    });
  }
  const json = tryParseJson(body);
  const refusal = errorBody.safeParse(json);
  if (status >= 400 && refusal.success) {
    throw new HowdahError(KINDS[status] ?? "failed", refusal.data.error, refusal.data.description);
  }
  const result = schema.safeParse(json);
  if (status < 300 && result.success) return result.data;
  const detail = status < 300 && json !== undefined && result.error ? describeIssues(result.error) : `HTTP ${status}`;
  throw new HowdahError("failed", "StrangeAnswer", `${url} does not answer as Howdah would (${detail}).`, {
    hint: "Check HOWDAH_URL, and that both sides run the same version.",
  });
}
