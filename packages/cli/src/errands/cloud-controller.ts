// As much of Cloud Controller's v3 API as it takes to register a broker.
import { createFetch } from "@howdah/broker";
import { describeError, errorCode, HowdahError, isOnLoopback } from "@howdah/contracts";
import * as z from "zod";

const secureUrl = z
  .url({ protocol: /^https?$/, abort: true })
  .refine((url) => url.startsWith("https:") || isOnLoopback(new URL(url).origin), "must be an https address");

export const cloudFoundryLogin = z
  .strictObject({
    api_endpoint: secureUrl,
    ca: z.string().optional(),
    client_id: z.string().min(1).optional(),
    client_secret: z.string().optional(),
    username: z.string().min(1).optional(),
    password: z.string().optional(),
  })
  .refine(
    (cf) => (cf.username ? cf.password : cf.client_id && cf.client_secret),
    "needs client_id and client_secret, or username and password",
  );
type CloudFoundryLogin = z.infer<typeof cloudFoundryLogin>;

/** Gives the answer's JSON, and the path of the job that it has begun, if any. */
export type CloudController = <T>(
  method: "GET" | "POST" | "PATCH",
  path: string,
  answer: z.ZodType<T>,
  body?: object,
) => Promise<{ json: T; job: string | null }>;

/** The public client of the cf CLI, through which a user's password is exchanged. */
const CF_CLIENT = "cf";

const root = z.object({ links: z.object({ uaa: z.object({ href: secureUrl }) }) });
const token = z.object({ access_token: z.string() });
export const controllerErrors = z.object({ errors: z.array(z.object({ detail: z.string() })) });

export async function logIn(cf: CloudFoundryLogin): Promise<CloudController> {
  const fetch = createFetch({ ca: cf.ca || undefined });
  const ask = async <T>(url: URL, init: Parameters<typeof fetch>[1], answer: z.ZodType<T>): Promise<[T, Headers]> => {
    const response = await fetch(url.href, init).catch((error: unknown) => Promise.reject(unreachable(url, error)));
    const json: unknown = await response.json().catch(() => null);
    if (!response.ok) throw refusal(url, response.status, json);
    const parsed = answer.safeParse(json);
    if (parsed.success) return [parsed.data, response.headers];
    const hint = "Check cf.api_endpoint.";
    throw new HowdahError("failed", "StrangeAnswer", `${url.origin} does not answer as Cloud Foundry would.`, { hint });
  };

  const [{ links }] = await ask(new URL("/", cf.api_endpoint), {}, root);
  const { client_id = CF_CLIENT, client_secret = "", username, password = "" } = cf;
  const grant: Record<string, string> = username
    ? { grant_type: "password", username, password }
    : { grant_type: "client_credentials" };
  const form = { accept: "application/json", "content-type": "application/x-www-form-urlencoded" };
  const body = new URLSearchParams({ ...grant, client_id, client_secret }).toString();
  const tokenUrl = new URL(`${links.uaa.href.replace(/\/$/, "")}/oauth/token`);
  const [{ access_token }] = await ask(tokenUrl, { method: "POST", headers: form, body }, token);

  const headers = { authorization: `bearer ${access_token}`, "content-type": "application/json" };
  return async (method, path, answer, content) => {
    const init = { method, headers, body: content && JSON.stringify(content) };
    const [json, answered] = await ask(new URL(path, cf.api_endpoint), init, answer);
    // Only the job's id is taken, so that the token goes to no other host.
    return { json, job: /\/v3\/jobs\/[\w-]+$/.exec(answered.get("location") ?? "")?.[0] ?? null };
  };
}

function refusal(url: URL, status: number, json: unknown): HowdahError {
  if (status === 401 || status === 403) {
    return new HowdahError("refused", "LoginRefused", `${url.origin} refused the login (HTTP ${status}).`, {
      hint: "Under cf, give a client or a user that has cloud_controller.admin.",
    });
  }
  const details = controllerErrors.safeParse(json).data?.errors.map(({ detail }) => detail) ?? [];
  const message = [`${url.origin}${url.pathname} answered HTTP ${status}.`, ...details].join(" ");
  return new HowdahError("failed", "CloudFoundryRefused", message);
}

function unreachable(url: URL, error: unknown): HowdahError {
  const cause = error instanceof Error && error.cause ? error.cause : error;
  const message = `${url.origin} cannot be reached (${errorCode(cause) ?? describeError(cause)}).`;
  return new HowdahError("unavailable", "CloudFoundryUnreachable", message, {
    hint: "Check cf.api_endpoint and cf.ca.",
  });
}
