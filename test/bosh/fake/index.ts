// A BOSH Director with its UAA and CredHub, as far as Howdah uses them, with their status codes and oddities.
import { createServer, type Server } from "node:https";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { compareVersions } from "../../../packages/deployer/src/index.ts";
import { issueCertificate } from "../../../packages/deployer/src/secrets/certificates.ts";
import { listen } from "../../../packages/host/src/index.ts";
import { FakeCatalog } from "./catalog.ts";
import { FakeCredHub } from "./credhub.ts";
import { FakeDeployments } from "./deployments.ts";
import { type Asked, BoshError, json, router, type Told } from "./exchange.ts";
import { HollowMachines, type Machines } from "./machines.ts";
import { FakeTasks } from "./tasks.ts";
import { FakeUaa, readBasic } from "./uaa.ts";

export { CLOUD_CONFIG } from "./catalog.ts";
export { BoshError } from "./exchange.ts";

export const CLIENT = "howdah";
/** With what form-encoding changes. */
export const SECRET = "s3cret+with:odd%signs";
const NAME = "lab";
/** What a team's admin may not do, even to the team's own deployments. */
const CLOSED_TO_TEAMS = /^(GET \/locks|DELETE \/task\/|POST \/releases)/;

export interface FakeOptions {
  /** With basic auth there is no config server either. */
  auth: "basic" | "uaa";
  major?: number;
  version?: string;
}

export class FakeBosh {
  readonly tasks = new FakeTasks();
  readonly uaa = new FakeUaa();
  readonly credHub = new FakeCredHub();
  readonly catalog: FakeCatalog;
  readonly deployments: FakeDeployments;
  readonly hollow: HollowMachines;
  /** What the next new deployment runs on. */
  machines: Machines | (() => Machines);
  /** Each request to the Director itself, as "GET /path". */
  readonly calls: string[] = [];
  /** Decides over a request to the Director. With "lose", it takes effect and the connection breaks. */
  interfere: ((asked: Asked) => Told | "lose" | "drop" | undefined) | null = null;
  url = "";
  ca = "";
  readonly #auth: FakeOptions["auth"];
  readonly #version: string;
  readonly #route: (asked: Asked) => Told;
  readonly #servers: Server[] = [];
  #info: object = {};

  static async start(options: FakeOptions): Promise<FakeBosh> {
    const fake = new FakeBosh(options, await HollowMachines.open());
    await fake.#listen();
    return fake;
  }

  private constructor({ auth, major = 17, version = "277.3.0" }: FakeOptions, hollow: HollowMachines) {
    this.#version = version;
    this.#auth = auth;
    this.hollow = hollow;
    this.machines = hollow;
    this.catalog = new FakeCatalog(this.tasks, major);
    this.deployments = new FakeDeployments({
      tasks: this.tasks,
      catalog: this.catalog,
      forgetsTemplates: compareVersions(version, "280.1.15") < 0,
      machines: () => (typeof this.machines === "function" ? this.machines() : this.machines),
      lookUp: (deployment, reference) => {
        if (auth === "uaa") return this.credHub.lookUp(`/${NAME}/${deployment}`, reference);
        throw new BoshError(
          540_004,
          `Failed to fetch variable '${reference}': Director is not configured with a config server`,
        );
      },
    });
    this.uaa.clients.set(CLIENT, { secret: SECRET, scopes: ["bosh.admin", "credhub.read", "credhub.write"] });
    this.#route = router([...this.tasks.routes, ...this.catalog.routes, ...this.deployments.routes]);
  }

  close(): void {
    for (const server of this.#servers) server.close().closeAllConnections();
    this.hollow.close();
  }

  async #listen(): Promise<void> {
    const common = { organization: "Test", duration: 1, extended_key_usage: [], common_name: "director" };
    const authority = await issueCertificate({
      ...common,
      common_name: "authority",
      is_ca: true,
      alternative_names: [],
    });
    const own = await issueCertificate({ ...common, is_ca: false, alternative_names: ["127.0.0.1"] }, authority);
    const serve = async (answer: (asked: Asked) => Told | null): Promise<string> => {
      const server = createServer({ cert: own.certificate, key: own.private_key }, (request, response) => {
        const { pathname: path, searchParams: query } = new URL(request.url ?? "", "https://fake");
        buffer(request)
          .then((body) => answer({ method: request.method ?? "", path, query, headers: request.headers, body }))
          .catch((): Told => ({ status: 500, body: "Internal Server Error" }))
          .then((told) => (told ? response.writeHead(told.status, told.headers).end(told.body) : response.destroy()));
      });
      this.#servers.push(server);
      await listen(server, "127.0.0.1", 0);
      return `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
    };
    this.ca = own.ca;
    this.url = await serve((asked) => this.#answer(asked));
    const uaa = await serve((asked) => this.uaa.answer(asked));
    const credHub = await serve((asked) => this.#answerCredHub(asked));
    const hasUaa = this.#auth === "uaa";
    this.#info = {
      name: NAME,
      uuid: "2f0e",
      version: `${this.#version} (00000000)`,
      user: null,
      user_authentication: hasUaa
        ? { type: "uaa", options: { url: uaa, urls: [uaa] } }
        : { type: "basic", options: {} },
      features: {
        local_dns: { status: true, extras: { domain_name: "bosh" } },
        snapshots: { status: false },
        config_server: { status: hasUaa, extras: { urls: hasUaa ? [`${credHub}/api/`] : [] } },
      },
    };
  }

  #answer(asked: Asked): Told | null {
    this.calls.push(`${asked.method} ${asked.path}`);
    const verdict = this.interfere?.(asked);
    if (verdict === "drop") return null;
    if (typeof verdict === "object") return verdict;
    const told = asked.path === "/info" ? json(this.#info) : this.#serve(asked);
    return verdict === "lose" ? null : told;
  }

  #serve(asked: Asked): Told {
    const isUser = readBasic(asked.headers.authorization).join("\n") === `${CLIENT}\n${SECRET}`;
    const scopes = this.#auth === "uaa" ? this.uaa.scopesOf(asked) : isUser && ["bosh.admin"];
    if (!scopes) return { status: 401, body: `Not authorized: '${asked.path}'` };
    const isTeamAdmin = scopes.some((scope) => /^bosh\.teams\..+\.admin$/.test(scope));
    const isAllowed =
      scopes.includes("bosh.admin") ||
      (asked.method === "GET" && scopes.includes("bosh.read")) ||
      (isTeamAdmin && !CLOSED_TO_TEAMS.test(`${asked.method} ${asked.path}`));
    if (isAllowed) return this.#route({ ...asked, scopes });
    return json({ code: 600_000, description: "Require one of the scopes: bosh.admin, bosh.2f0e.admin" }, 401);
  }

  #answerCredHub(asked: Asked): Told {
    const scopes = this.uaa.scopesOf(asked);
    if (!scopes) return json({ error: "invalid_token" }, 401);
    return scopes.includes("credhub.write") ? this.credHub.answer(asked) : json({ error: "insufficient_scope" }, 403);
  }
}
