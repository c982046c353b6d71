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
  feedWatchdog,
  listen,
  peerPasswordOf,
  sharedKeyServer,
} from "@howdah/host";
import { listenHost, memberOf, readConfig } from "./config.ts";
import { answerInfo, answerPeer } from "./http/routes.ts";
import { sharePort } from "./logical/gateway.ts";
import { exitWith, NodeService } from "./node-service.ts";
import { openSenderProgram } from "./notifications/dispatch.ts";
import { Admission } from "./peers/admission.ts";
import { HELD_ANSWER } from "./peers/link.ts";
import { holdAtStartIfReplaced, holdOnceReplaced } from "./peers/replaced.ts";
import { acceptTunnel, REWIND_PROTOCOL } from "./peers/rewind-tunnel.ts";
import { enterRunFolder } from "./postgres/server.ts";
import { runTaskProgram } from "./tasks/perform.ts";
import { askPeersForConfig, keepCaughtUp } from "./vm/catch-up.ts";
import { runHook } from "./vm/hooks.ts";
import { AGENT_LOG } from "./watch.ts";

async function main(): Promise<void> {
  if (process.argv[2] === "hook") return runHook(process.argv.slice(3));
  const { values } = parseArgs({
    options: { config: { type: "string", default: "" }, user: { type: "string" }, task: { type: "boolean" } },
  });
  openSenderProgram();
  becomeUser(values.user);
  if (values.task) return runTaskProgram();
  feedWatchdog();
  const config = await readConfig(values.config);
  await assertKnownFormat(config.data_dir);
  await enterRunFolder(config);
  const log = createLogger("agent", join(config.log_dir, AGENT_LOG));

  const sharesConfig = config.founder_id !== undefined;
  const host = listenHost(config);
  const { peer_port } = memberOf(config, config.node_id);
  const info = createHttpServer();
  sharePort(info, (socket, beginsTls) =>
    withService(({ agent }) => (agent ? agent.gateway.accept(socket, beginsTls) : socket.destroy())),
  );
  const admission = new Admission();
  const peer = createHttpsServer(sharedKeyServer(peerPasswordOf(config.properties), admission));
  const opening = Promise.all([listen(info, host, config.info_port), listen(peer, host, peer_port)]).then(async () => {
    await admission.noteStart(config);
    const ofPeers = sharesConfig ? (await askPeersForConfig(config)).newest : await holdAtStartIfReplaced(config, log);
    const service = await NodeService.open(config, log, ofPeers);
    admission.hasLegacyPeer = () => service.agent?.peers.includeLegacyAgent ?? false;
    return service;
  });
  const withService = (use: (service: NodeService) => unknown): void => {
    opening.then(use).catch((error: unknown) => log.error(describeError(error)));
  };
  info.on("request", (request, response) => withService((service) => answerInfo(service, request, response)));
  peer.on("request", (request, response) => {
    if (admission.admits(request, false)) withService((service) => answerPeer(service, request, response));
    else request.socket.destroy();
  });
  peer.on("upgrade", (request, socket) => {
    socket.on("error", () => socket.destroy());
    if (!admission.admits(request, true)) return socket.destroy();
    return withService(({ agent }) => {
      const protocol = request.headers.upgrade;
      if (!agent) return socket.resume().end(HELD_ANSWER);
      if (protocol === POOLER_PROTOCOL) return agent.node.poolers.accept(agent, request, socket);
      if (protocol === REWIND_PROTOCOL) return acceptTunnel(agent.node.config, agent.state, request, socket);
      return agent.peers.accept(request, socket);
    });
  });

  process.on("SIGHUP", () => withService((service) => service.reload(() => readConfig(values.config))));
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => withService((service) => service.shutDown().finally(() => process.exit(0))));
  }
  const service = await opening;
  if (sharesConfig) await keepCaughtUp(service);
  else if (config.other_hosts) await holdOnceReplaced(service, log);
}

main().catch(exitWith);
