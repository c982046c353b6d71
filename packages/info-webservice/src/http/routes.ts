import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import {
  describeError,
  describeIssues,
  exportRequest,
  HowdahError,
  PORT_HEADER,
  postedConfig,
  STATUS_BY_KIND,
  taskOrder,
  withdrawal,
} from "@howdah/contracts";
import { ZodError } from "zod";
import type { Agent } from "../agent.ts";
import { sendDump } from "../apps/dump.ts";
import { PROGRESS_ROUTE } from "../archive/standby.ts";
import { DIAGNOSTIC_ROUTES } from "../diagnostics/routes.ts";
import { termOf } from "../election/index.ts";
import { SLOT_WAL_ROUTE, sendSegment } from "../logical/files.ts";
import { collectMetrics } from "../monitoring/prometheus.ts";
import type { NodeService } from "../node-service.ts";
import { STAGED_DATA_ROUTE, sendStaged } from "../restore/copy.ts";
import { COMMANDS, primary } from "./commands.ts";
import { answerCheck, answerHealth, HEALTH_CHECKS } from "./health.ts";
import { describeHeldNode, describeMaster, describeNode, describeReplication } from "./status.ts";

/** The router gives up on an answer after 1.5 s, and must get one even while PostgreSQL hangs. */
const SETTINGS_WAIT_MS = 500;

const STATUS_ROUTE = "/v1/status";
/** What BOSH DNS asks. */
const ALIAS_ROUTE = "/alias";
const REPORTS = new Map<string, (agent: Agent) => unknown>([
  ["/v1/master", describeMaster],
  ["/v1/replication_status", describeReplication],
  ["/v1/history", (agent) => agent.history.decisions],
  ["/v1/elections", (agent) => agent.elections.journal.entries],
  ["/v1/hooks", (agent) => agent.hooks.runs.entries],
  ["/v1/samples", (agent) => agent.sampler.series()],
  ["/v1/notifications", (agent) => agent.notifier.records()],
  [PROGRESS_ROUTE, (agent) => agent.archiver.progress()],
  ["/v1/metrics", async (agent) => (await collectMetrics(agent)).getMetricsAsJSON()],
]);

/** These need no agent, so a held node takes them too. */
const NODE_COMMANDS = new Map<string, (service: NodeService, body: unknown) => Promise<unknown>>([
  ["/v1/cluster_config", (service, body) => service.configure(postedConfig.parse(body))],
  ["/v1/shared_config", async (service) => service.sharedConfig],
  ["/v1/placement", async (service) => service.placement],
  ["/v1/withdrawal", async (service, body) => service.router?.withdraw(withdrawal.parse(body).is_withdrawn)],
  ["/v1/tasks", (service, body) => service.tasks.join(taskOrder.parse(body))],
  ...DIAGNOSTIC_ROUTES,
]);

/** The info port: health for anyone, reports for the instance's own login. */
export async function answerInfo(
  service: NodeService,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { agent, router } = service;
  const path = pathOf(request);
  // Without a router, only the primary itself leads to the primary.
  const check = HEALTH_CHECKS.get(path === ALIAS_ROUTE ? "/primary" : path);
  if (check && ["GET", "HEAD", "OPTIONS"].includes(request.method ?? "")) {
    if (router && path === ALIAS_ROUTE) return answerCheck(response, router.status.in_alias);
    if (router) response.setHeader(PORT_HEADER, router.status.postgres_port);
    // The router asks this before each connection, which must find the settings that an app has just stored.
    if (agent?.serves() && path === "/primary" && /\bwait=0\b/.test(String(request.headers.prefer)))
      await Promise.race([
        agent.logins.passOnSettings().catch(() => {}),
        sleep(SETTINGS_WAIT_MS, null, { ref: false }),
      ]);
    // A held node is alive, so that nothing restarts it, and is fit for nothing else.
    return agent ? answerHealth(agent, check, request, response) : answerCheck(response, path === "/liveness");
  }
  if (isLoggedIn(service, request)) {
    if (request.method === "GET" && path === "/metrics") {
      return agent ? answerScrape(agent, response) : answer(response, async () => agentOf(service));
    }
    return answer(response, () => report(service, request));
  }
  response.setHeader("www-authenticate", 'Basic realm="howdah node"');
  send(response, 401, { error: "Unauthorized", description: "This route needs the instance's own credentials." });
}

/** The peer port, whose handshake has proven the password already: reports, and commands. */
export function answerPeer(service: NodeService, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const path = request.method === "POST" ? pathOf(request) : "";
  const refuse = (error: unknown): Promise<void> => answer(response, () => Promise.reject(error));
  if (path === "/v1/export") return answerExport(service, request, response).catch(refuse);
  if (path === SLOT_WAL_ROUTE) return sendSegment(service.config, request.url ?? "", response).catch(refuse);
  if (path === STAGED_DATA_ROUTE) return sendStaged(service.config, response).catch(refuse);
  return answer(response, async () => {
    const [ofNode, ofAgent] = [NODE_COMMANDS.get(path), COMMANDS.get(path)];
    if (!ofNode && !ofAgent) return report(service, request);
    const body = await readBody(request);
    return ofNode ? ofNode(service, body) : ofAgent?.(agentOf(service), body);
  });
}

async function answerExport(service: NodeService, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const order = exportRequest.parse(await readBody(request));
  const agent = agentOf(service);
  const record = (cause: string): void => agent.history.record(termOf(agent.state), `An export broke off. ${cause}`);
  await sendDump(primary(agent), order, response, record);
}

async function answerScrape(agent: Agent, response: ServerResponse): Promise<void> {
  const registry = await collectMetrics(agent);
  const text = await registry.metrics();
  response.writeHead(200, { "content-type": registry.contentType, "cache-control": "no-store" }).end(text);
}

async function report(service: NodeService, request: IncomingMessage): Promise<unknown> {
  const { agent, config, isHeld, tasks, router } = service;
  const path = request.method === "GET" ? pathOf(request) : "";
  if (path === STATUS_ROUTE) {
    const status = agent ? describeNode(agent) : await describeHeldNode(config);
    const ofRouter = router && { router: router.status, problems: [...(status.problems ?? []), ...router.problems] };
    return { ...status, held: isHeld, runs_tasks: tasks.isAvailable, ...ofRouter };
  }
  const describe = REPORTS.get(path);
  if (describe) return describe(agentOf(service));
  throw new HowdahError(
    "not-found",
    "NoRoute",
    `A node answers GET at ${[STATUS_ROUTE, ...REPORTS.keys()].join(", ")}.`,
  );
}

function agentOf({ agent, config }: NodeService): Agent {
  if (agent) return agent;
  throw new HowdahError("unavailable", "NodeHeld", `${config.node_id} is held by an operation.`);
}

async function answer(response: ServerResponse, work: () => Promise<unknown>): Promise<void> {
  try {
    send(response, 200, (await work()) ?? null);
  } catch (thrown) {
    const error =
      thrown instanceof ZodError ? new HowdahError("invalid", "BadRequest", describeIssues(thrown)) : thrown;
    const { kind, code } = error instanceof HowdahError ? error : ({ kind: "failed", code: "Failed" } as const);
    send(response, STATUS_BY_KIND[kind], { kind, error: code, description: describeError(error) });
  }
}

function send(response: ServerResponse, code: number, data: unknown): void {
  response.writeHead(code, { "content-type": "application/json", "cache-control": "no-store" });
  response.end(JSON.stringify({ status: code === 200 ? "ok" : "error", data }));
}

function readBody(request: IncomingMessage): Promise<unknown> {
  // The parser's own message would quote the body, which may hold a password.
  return json(request).catch(() => Promise.reject(new HowdahError("invalid", "BadRequest", "The body is not JSON.")));
}

function isLoggedIn({ config }: NodeService, { headers }: IncomingMessage): boolean {
  const { username, password } = config.properties["postgresql-info-webservice"];
  const given = Buffer.from(/^basic +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "", "base64");
  const digest = (login: Buffer | string): Buffer => createHash("sha256").update(login).digest();
  return timingSafeEqual(digest(given), digest(`${username}:${password}`));
}

function pathOf({ url = "" }: IncomingMessage): string {
  return url.split("?", 1)[0] ?? "";
}
