// pg_rewind needs an ordinary connection to the primary, and PostgreSQL keeps connections in reserve for superusers
// alone. So when apps hold all the others, the primary's agent lends one of those, over the peer port.
import { createHmac, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { rm } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { connect, createServer, type Socket } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import type { AgentConfig } from "@howdah/contracts";
import { hasProcFs, peerPasswordOf, sharedKeyClient } from "@howdah/host";
import { memberOf } from "../config.ts";
import type { NodeState } from "../election/index.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { ownLogin, renderOptions } from "../postgres/session.ts";

export const REWIND_PROTOCOL = "howdah-rewind";

/** It names a socket in the run folder, where no node's PostgreSQL has this port. */
const LOCAL_PORT = 1;
const DIAL_TIMEOUT_MS = 5000;
const PROOF_HEADER = "howdah-replication-proof";
const PROTOCOL_3 = 0x30000;

/** Gives `use` a connection string that leads to the node `id`, for as long as it runs. */
export async function throughTunnel<T>(
  config: AgentConfig,
  id: string,
  use: (connection: string) => Promise<T>,
): Promise<T> {
  const clients = new Set<Socket>();
  const entrance = createServer((client) => {
    clients.add(client.on("error", () => {}));
    relay(config, id, client).catch(() => client.destroy());
  });
  // The agent works in the run folder, and so must the program.
  const path = `./.s.PGSQL.${LOCAL_PORT}`;
  await rm(path, { force: true });
  await once(entrance.listen(path), "listening");
  try {
    return await use(`host='${hasProcFs ? "/proc/self/cwd" : config.run_dir}' port=${LOCAL_PORT} user=${SUPERUSER}`);
  } finally {
    entrance.close();
    for (const client of clients) client.destroy();
  }
}

/** Only a primary that has made a checkpoint for a diverged node lends a connection, and only to its own database. */
export function acceptTunnel(
  config: AgentConfig,
  { role }: NodeState,
  { headers }: IncomingMessage,
  peer: Duplex,
): void {
  const [given, expected] = [Buffer.from(String(headers[PROOF_HEADER])), Buffer.from(proofOf(config))];
  const isNode = given.length === expected.length && timingSafeEqual(given, expected);
  if (!isNode || role.kind !== "leader" || !role.checkpointed) return void peer.destroy();
  peer.write(`HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: ${REWIND_PROTOCOL}\r\n\r\n`);
  // The login begins once the peer listens for its answer.
  peer.once("data", () => {
    const postgres = connect({ path: `./.s.PGSQL.${memberOf(config, config.node_id).port}` });
    postgres.write(startupMessage(config.properties.postgresql.version));
    pipeline(peer, postgres, peer, () => postgres.destroy());
  });
}

async function relay(config: AgentConfig, id: string, client: Socket): Promise<void> {
  const { host, peer_port: port } = memberOf(config, id);
  const headers = { connection: "upgrade", upgrade: REWIND_PROTOCOL, [PROOF_HEADER]: proofOf(config) };
  const key = sharedKeyClient(peerPasswordOf(config.properties));
  const dialing = request({ ...key, host, port, headers, agent: false, timeout: DIAL_TIMEOUT_MS });
  dialing.on("timeout", () => dialing.destroy()).on("response", () => dialing.destroy(new Error("It was refused.")));
  const peer = await new Promise<Socket>((resolve, reject) => {
    dialing
      .on("upgrade", (_, socket) => resolve(socket))
      .on("error", reject)
      .end();
  });
  peer
    .setTimeout(0)
    .setKeepAlive(true, DIAL_TIMEOUT_MS)
    .on("error", () => client.destroy());
  // The primary chooses the login, so the program's own startup message is dropped.
  client.once("close", () => peer.destroy());
  client.once("data", () => {
    peer.write("\n");
    pipeline(client, peer, client, () => peer.destroy());
  });
}

/** A router holds the peer port's key too, but not the password that this derives from. */
function proofOf({ properties }: AgentConfig): string {
  return createHmac("sha256", properties.postgresql.replication_password).update(REWIND_PROTOCOL).digest("hex");
}

function startupMessage(major: number): Buffer {
  const { user, database, settings } = ownLogin(major);
  const fields = { user, database, application_name: "howdah_repair", options: renderOptions(settings) };
  const message = Buffer.concat([Buffer.alloc(8), Buffer.from(`${Object.entries(fields).flat().join("\0")}\0\0`)]);
  message.writeInt32BE(message.length, 0);
  message.writeInt32BE(PROTOCOL_3, 4);
  return message;
}
