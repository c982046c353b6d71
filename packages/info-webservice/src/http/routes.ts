import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { describeError, describeIssues, exportRequest, HowdahError, STATUS_BY_KIND } from "@howdah/contracts";
import { ZodError } from "zod";
import type { Agent } from "../agent.ts";
import { sendDump } from "../apps/dump.ts";
import { PROGRESS_ROUTE } from "../archive/standby.ts";
import { termOf } from "../election/index.ts";
import { collectMetrics } from "../monitoring/prometheus.ts";
import { COMMANDS, primary } from "./commands.ts";
import { answerHealth, HEALTH_CHECKS } from "./health.ts";
import { describeMaster, describeNode, describeReplication } from "./status.ts";

const REPORTS = new Map<string, (agent: Agent) => unknown>([
  ["/v1/status", describeNode],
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

/** The info port: health for anyone, reports for the instance's own login. */
export async function answerInfo(agent: Agent, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const check = HEALTH_CHECKS.get(pathOf(request));
  if (check && ["GET", "HEAD", "OPTIONS"].includes(request.method ?? "")) {
    return answerHealth(agent, check, request, response);
  }
  if (isLoggedIn(agent, request)) {
    if (request.method === "GET" && pathOf(request) === "/metrics") return answerScrape(agent, response);
    return answer(response, async () => report(agent, request));
  }
  response.setHeader("www-authenticate", 'Basic realm="howdah node"');
  send(response, 401, { error: "Unauthorized", description: "This route needs the instance's own credentials." });
}

/** The peer port, whose handshake has proven the password already: reports, and commands. */
export function answerPeer(agent: Agent, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.method === "POST" && pathOf(request) === "/v1/export") return answerExport(agent, request, response);
  const command = request.method === "POST" ? COMMANDS.get(pathOf(request)) : undefined;
  return answer(response, async () => (command ? command(agent, await readBody(request)) : report(agent, request)));
}

async function answerExport(agent: Agent, request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    const { format } = exportRequest.parse(await readBody(request));
    const record = (cause: string): void => agent.history.record(termOf(agent.state), `An export broke off. ${cause}`);
    await sendDump(primary(agent), format, response, record);
  } catch (error) {
    await answer(response, () => Promise.reject(error));
  }
}

async function answerScrape(agent: Agent, response: ServerResponse): Promise<void> {
  const registry = await collectMetrics(agent);
  const text = await registry.metrics();
  response.writeHead(200, { "content-type": registry.contentType, "cache-control": "no-store" }).end(text);
}

function report(agent: Agent, request: IncomingMessage): unknown {
  const describe = request.method === "GET" ? REPORTS.get(pathOf(request)) : undefined;
  if (describe) return describe(agent);
  throw new HowdahError("not-found", "NoRoute", `A node answers GET at ${[...REPORTS.keys()].join(", ")}.`);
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

function isLoggedIn({ node }: Agent, { headers }: IncomingMessage): boolean {
  const { username, password } = node.config.properties["postgresql-info-webservice"];
  const given = Buffer.from(/^basic +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "", "base64");
  const digest = (login: Buffer | string): Buffer => createHash("sha256").update(login).digest();
  return timingSafeEqual(digest(given), digest(`${username}:${password}`));
}

function pathOf({ url = "" }: IncomingMessage): string {
  return url.split("?", 1)[0] ?? "";
}
