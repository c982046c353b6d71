// Whoever may read a deployment may read its manifest. Howdah needs the secrets itself, so it does not have the
// Director generate them: it stores its own in the config server (CredHub), and posts placeholders.
import { createHash } from "node:crypto";
import * as z from "zod";
import { mapStrings } from "../../user-files/tree.ts";
import type { Access, Info } from "./api/client.ts";
import { type Call, type Reply, Server } from "./api/http.ts";
import { type Login, loginRefused, sendAs, uaaLogin } from "./api/login.ts";

export interface Bundle {
  /** Follows from the values, so that no write can change what another manifest means. */
  name: string;
  values: Record<string, string>;
}

export type OwnAccess = { [Key in keyof Access]?: Access[Key] | undefined };

const NAME_PREFIX = "howdah-secrets-";
/** A shorter secret, as a bucket's may be, could be part of any word by chance. */
const SHORTEST_PASSWORD = 16;
const DATA = "/api/v1/data";

const listing = z.object({ credentials: z.array(z.object({ name: z.string() })) });
const version = z.object({ value: z.record(z.string(), z.string()) });
const versions = z.object({ data: z.tuple([version], version) });

/** Replaces each text that holds one of the secrets by a reference to the bundle. */
export function extractSecrets(document: unknown, secrets: readonly string[]): { document: unknown; bundle: Bundle } {
  const found = new Set<string>();
  mapStrings(document, (text) => {
    if (secrets.some((secret) => (secret.length < SHORTEST_PASSWORD ? text === secret : text.includes(secret))))
      found.add(text);
    return text;
  });
  const texts = [...found].sort();
  const name = NAME_PREFIX + createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 16);
  return {
    document: mapStrings(document, (text) => (found.has(text) ? `((${name}.s${texts.indexOf(text)}))` : text)),
    bundle: { name, values: Object.fromEntries(texts.map((text, index) => [`s${index}`, text])) },
  };
}

export class ConfigServer {
  readonly #server: Server;
  readonly #login: Login;
  readonly #client: string;
  readonly #director: string;

  /** The Director's own access fills in what `own` leaves out. */
  constructor(info: Info, director: Access, own: OwnAccess) {
    const url = own.url ?? info.configServerUrl;
    if (!url || !info.uaa) {
      const message = "The BOSH Director has a config server, but does not say how to reach it.";
      throw loginRefused(
        message,
        "The operator should set director.config_server.url, or director.config_server: false.",
      );
    }
    const credentials = { client: own.client ?? director.client, secret: own.secret ?? director.secret };
    this.#server = new Server("The config server", url.replace(/\/api\/?$/, ""), own.ca ?? director.ca);
    this.#login = own.client ? uaaLogin(info.uaa, credentials) : info.login;
    this.#client = credentials.client;
    this.#director = info.name;
  }

  async store(deployment: string, { name, values }: Bundle, signal: AbortSignal): Promise<void> {
    const body = JSON.stringify({ name: `${this.#folder(deployment)}/${name}`, type: "json", value: values });
    await this.#send({ method: "PUT", path: DATA, headers: { "content-type": "application/json" }, body, signal });
  }

  /** Undoes `extractSecrets`, and gives the secrets too. */
  async fillIn(deployment: string, document: unknown): Promise<{ document: unknown; secrets: string[] }> {
    const name = new RegExp(`\\(\\((${NAME_PREFIX}\\w+)\\.`).exec(JSON.stringify(document))?.[1];
    if (!name) return { document, secrets: [] };
    const query = { name: `${this.#folder(deployment)}/${name}`, current: "true" };
    const [{ value }] = this.#server.read(await this.#send({ path: DATA, query }), versions).data;
    const byReference = new Map(Object.entries(value).map(([key, text]) => [`((${name}.${key}))`, text]));
    return { document: mapStrings(document, (text) => byReference.get(text) ?? text), secrets: Object.values(value) };
  }

  /** The Director leaves variables behind when it deletes a deployment. */
  async forget(deployment: string, signal: AbortSignal): Promise<void> {
    const folder = this.#folder(deployment);
    const { credentials } = this.#server.read(await this.#send({ path: DATA, query: { path: folder } }), listing);
    for (const { name } of credentials) {
      if (!name.startsWith(`${folder}/${NAME_PREFIX}`)) continue;
      await this.#send({ method: "DELETE", path: DATA, query: { name }, signal }, 404);
    }
  }

  /** Where the Director looks for a name that does not start with a slash. */
  #folder(deployment: string): string {
    return `/${this.#director}/${deployment}`;
  }

  async #send(call: Call, ...expected: number[]): Promise<Reply> {
    const reply = await sendAs(this.#login, this.#server, call);
    if (reply.status < 300 || expected.includes(reply.status)) return reply;
    const hint =
      `The operator should let ${this.#client} read, write and delete under /${this.#director}/, ` +
      "or name another client in director.config_server.";
    throw loginRefused(`The config server refuses to keep the instance's secrets (HTTP ${reply.status}).`, hint);
  }
}
