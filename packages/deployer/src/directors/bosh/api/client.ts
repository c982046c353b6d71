import { asSentence, HowdahError, tryParseJson } from "@howdah/contracts";
import type { ZodType } from "zod";
import * as z from "zod";
import { type Call, CHECK_SETTINGS, type Reply, Server } from "./http.ts";
import { basicLogin, type Credentials, type Login, loginRefused, sendAs, uaaLogin } from "./login.ts";

export interface Access extends Credentials {
  url: string;
  /** PEM. Without it, the system's CAs are trusted. */
  ca?: string | undefined;
}

/** What the Director says of itself. */
export interface Info {
  name: string;
  uuid: string;
  version: string;
  uaa: Server | null;
  configServerUrl: string | null;
  hasConfigServer: boolean;
  hasDns: boolean;
  dnsDomain: string;
  login: Login;
}

/** The Director's own error numbers. */
export const BOSH_ERRORS = {
  noRelease: 30_005,
  noReleaseVersion: 30_006,
  noStemcell: 50_003,
  noDeployment: 70_000,
  badConfigId: 190_025,
  agentSilent: 450_002,
  noScope: 600_000,
} as const;

const httpsUrl = z.url({ protocol: /^https$/ });
const info = z.object({
  name: z.string(),
  uuid: z.string(),
  /** As in "277.3.0 (9f2c41d0)". */
  version: z.string().transform((text) => /^\d+(\.\d+)*/.exec(text)?.[0] ?? "0.0.0"),
  user_authentication: z.discriminatedUnion("type", [
    z.object({ type: z.literal("basic") }),
    z.object({ type: z.literal("uaa"), options: z.object({ url: httpsUrl }) }),
  ]),
  features: z.object({
    local_dns: z.object({ status: z.boolean(), extras: z.object({ domain_name: z.string() }).optional() }).optional(),
    config_server: z
      .object({ status: z.boolean(), extras: z.object({ urls: z.array(httpsUrl).catch([]) }).optional() })
      .optional(),
  }),
});
const knownError = z.object({ code: z.int(), description: z.string() });

export class DirectorClient {
  readonly #access: Access;
  readonly #server: Server;
  #info: Promise<Info> | undefined;

  constructor(access: Access) {
    this.#access = access;
    this.#server = new Server("The BOSH Director", access.url, access.ca);
  }

  /** Read at the first call, so that a control plane can start while its Director is down. */
  info(): Promise<Info> {
    this.#info ??= this.#readInfo().catch((error: unknown) => {
      this.#info = undefined;
      throw error;
    });
    return this.#info;
  }

  /** Throws for a status from 400 on, except those that are `expected`. */
  async send(call: Call, ...expected: number[]): Promise<Reply> {
    const reply = await sendAs((await this.info()).login, this.#server, call);
    if (reply.status < 400 || expected.includes(reply.status)) return reply;
    // The Director may have been given another way to log in.
    if (reply.status === 401) this.#info = undefined;
    throw this.#refusal(call, reply);
  }

  async get<T>(call: Call, schema: ZodType<T>): Promise<T> {
    return this.read(await this.send(call), schema);
  }

  /** Null when the deployment is not there. Any other 404 is an error, so that a wrong URL never reads as "deleted". */
  find<T>(call: Call, schema: ZodType<T>): Promise<T | null> {
    return this.get(call, schema).catch((error: unknown) => {
      if (failedWith(error, BOSH_ERRORS.noDeployment)) return null;
      throw error;
    });
  }

  read<T>(reply: Reply, schema: ZodType<T>): T {
    return this.#server.read(reply, schema);
  }

  async #readInfo(): Promise<Info> {
    const { user_authentication, features, ...identity } = this.read(await this.#server.send({ path: "/info" }), info);
    const uaa =
      user_authentication.type === "uaa"
        ? new Server("The BOSH Director's UAA", user_authentication.options.url, this.#access.ca)
        : null;
    return {
      ...identity,
      uaa,
      configServerUrl: features.config_server?.extras?.urls[0] ?? null,
      hasConfigServer: features.config_server?.status ?? false,
      hasDns: features.local_dns?.status ?? false,
      dnsDomain: features.local_dns?.extras?.domain_name ?? "bosh",
      login: uaa ? uaaLogin(uaa, this.#access) : basicLogin(this.#access),
    };
  }

  #refusal({ method = "GET", path }: Call, { status, body }: Reply): HowdahError {
    const { data: known } = knownError.safeParse(tryParseJson(body.toString()));
    const { client } = this.#access;
    if (known?.code === BOSH_ERRORS.noScope) {
      const message = `The BOSH Director does not let ${client} do this: ${known.description}`;
      return loginRefused(asSentence(message), "The operator should give it that scope.");
    }
    if (status === 401) {
      const hint = "The operator should check director.client and director.client_secret.";
      return loginRefused(`The BOSH Director does not accept the login of ${client}.`, hint);
    }
    if (known) return boshError(known.code, `The BOSH Director refuses: ${known.description}`);
    const message = `The BOSH Director answered ${method} ${path} with HTTP ${status}.`;
    return new HowdahError("unavailable", status === 500 ? "DirectorFault" : "DirectorAnswer", message, {
      hint: CHECK_SETTINGS,
    });
  }
}

const PIN_IS_GONE =
  "The instance is pinned to it. The operator should upload it again, or update the instance (with force_update, if it is blocked).";
const HINTS: Record<number, string> = {
  [BOSH_ERRORS.noRelease]: PIN_IS_GONE,
  [BOSH_ERRORS.noReleaseVersion]: PIN_IS_GONE,
  [BOSH_ERRORS.noStemcell]: PIN_IS_GONE,
  [BOSH_ERRORS.badConfigId]:
    "A cloud or runtime config that the instance is pinned to is gone. Update the instance (with force_update, if it is blocked).",
};

/** For an error of the Director's own, from a reply or from a task. */
export function boshError(code: number, message: string): HowdahError {
  const hint = HINTS[code];
  return new HowdahError("failed", "DirectorError", asSentence(message), { ...(hint && { hint }), cause: code });
}

export function failedWith(error: unknown, code: number): boolean {
  return error instanceof HowdahError && error.cause === code;
}

export function deploymentPath(deployment: string): string {
  return `/deployments/${encodeURIComponent(deployment)}`;
}
