// agent --config FILE [--user UID:GID]. SIGHUP reads the config again; SIGTERM stops PostgreSQL, then the agent.
// agent --task [--user UID:GID] does one piece of work on the node's disk, and ends.
// agent hook NAME ... does what a script of the BOSH job is there for.
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { describeError, POOLER_PROTOCOL } from "@howdah/contracts";
import {
  assertKnownFormat,
  becomeUser,
  createLogger,
  listen,
  peerPasswordOf,
  sharedKeyServer,
  Turns,
} from "@howdah/host";
import { Agent } from "./agent.ts";
import { listenHost, memberOf, readConfig } from "./config.ts";
import { answerInfo, answerPeer } from "./http/routes.ts";
import { holdCourier } from "./notifications/dispatch.ts";
import { readDeliveredOrders } from "./orders.ts";
import { Admission } from "./peers/admission.ts";
import { acceptTunnel, REWIND_PROTOCOL } from "./peers/rewind-tunnel.ts";
import { enterRunFolder } from "./postgres/server.ts";
import { runTask } from "./task.ts";
import { runHook } from "./vm/hooks.ts";
import { AGENT_LOG, watch } from "./watch.ts";

async function main(): Promise<void> {
  if (process.argv[2] === "hook") return runHook(process.argv.slice(3));
  const { values } = parseArgs({
    options: { config: { type: "string", default: "" }, user: { type: "string" }, task: { type: "boolean" } },
  });
  holdCourier();
  becomeUser(values.user);
  if (values.task) return runTask();
  const config = await readConfig(values.config);
  await assertKnownFormat(config.data_dir);
  await enterRunFolder(config);
  const log = createLogger("agent", join(config.log_dir, AGENT_LOG));

  const host = listenHost(config);
  const { peer_port } = memberOf(config, config.node_id);
  const info = createHttpServer();
  const admission = new Admission();
  const peer = createHttpsServer(sharedKeyServer(peerPasswordOf(config.properties), admission));
  const opening = Promise.all([listen(info, host, config.info_port), listen(peer, host, peer_port)]).then(async () => {
    await admission.noteStart(config);
    const agent = await Agent.open(config, log);
    admission.hasLegacyPeer = () => agent.peers.includeLegacyAgent;
    return agent;
  });
  const withAgent = (use: (agent: Agent) => unknown): void => {
    opening.then(use).catch((error: unknown) => log.error(describeError(error)));
  };
  info.on("request", (request, response) => withAgent((agent) => answerInfo(agent, request, response)));
  peer.on("request", (request, response) => {
    if (admission.admits(request, false)) withAgent((agent) => answerPeer(agent, request, response));
    else request.socket.destroy();
  });
  peer.on("upgrade", (request, socket) => {
    socket.on("error", () => socket.destroy());
    if (!admission.admits(request, true)) socket.destroy();
    else if (request.headers.upgrade === POOLER_PROTOCOL)
      withAgent((agent) => agent.node.poolers.accept(agent, request, socket));
    else if (request.headers.upgrade === REWIND_PROTOCOL)
      withAgent(({ node, state }) => acceptTunnel(node.config, state, request, socket));
    else withAgent((agent) => agent.peers.accept(request, socket));
  });

  const turns = new Turns();
  const reload = (agent: Agent): Promise<void> =>
    turns.take("reload", async () => {
      agent.dispatch({ kind: "ordered", orders: await readDeliveredOrders(config) });
      await agent.reconfigure(await readConfig(values.config));
    });
  process.on("SIGHUP", () => withAgent(reload));
  const shutDown = async (agent: Agent): Promise<void> => {
    await agent.pausePoolersForShutdown();
    await agent.close();
  };
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => withAgent((agent) => shutDown(agent).finally(() => process.exit(0))));
  }
  watch(await opening);
}

main().catch((error: unknown) => {
  console.error(describeError(error));
  process.exit(1);
});
