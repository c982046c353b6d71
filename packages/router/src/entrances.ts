import { rmSync } from "node:fs";
import { mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { RouterConfig } from "@howdah/contracts";
import { identify, type Logger } from "@howdah/host";
import type { Entrance } from "./entrance.ts";
import type { Listener } from "./haproxy/config.ts";
import { Haproxy } from "./haproxy/haproxy.ts";
import type { PrimaryTracker } from "./primary.ts";
import { ReadRouter } from "./read-router.ts";
import { Router } from "./router.ts";

/** PgBouncer takes the primary's address. HAProxy takes what is left, and without it the built-in routers do. */
export async function createEntrances(config: RouterConfig, tracker: PrimaryTracker, log: Logger): Promise<Entrance[]> {
  const { port, read_port, replication_port, proxies } = config;
  const entrances: Entrance[] = [];
  if (config.membership) {
    const { MembershipServer } = await import("./membership.ts");
    entrances.push(new MembershipServer(config.host, config.membership));
  }
  if (replication_port) entrances.push(new Router(config, tracker, replication_port));
  if (proxies) await enterOwnFolder(proxies.run_dir);
  if (proxies?.pgbouncer) {
    const { Pooler } = await import("./pooler/pooler.ts");
    const password = { current: proxies.peer_password ?? "", legacy: proxies.pgbouncer.agent_password };
    entrances.push(await Pooler.start(config, { settings: proxies.pgbouncer, password, tracker, log }));
  }
  const listeners: Listener[] = [];
  if (!proxies?.pgbouncer) listeners.push({ name: "primary", port });
  if (read_port) listeners.push({ name: "replica", port: read_port });
  if (proxies?.haproxy && listeners.length > 0) {
    return [...entrances, new Haproxy(config, { settings: proxies.haproxy, listeners, tracker, log })];
  }
  const builtIn = ({ name, port }: Listener): Entrance =>
    name === "primary" ? new Router(config, tracker) : new ReadRouter(config, port, tracker);
  return [...entrances, ...listeners.map(builtIn)];
}

/** An older router may still drain beside this one. Working in the folder keeps the paths of sockets short. */
async function enterOwnFolder(runDir: string): Promise<void> {
  for (const pid of await readdir(runDir)) {
    if (!identify(Number(pid))) await rm(join(runDir, pid), { recursive: true, force: true });
  }
  const folder = join(runDir, String(process.pid));
  await mkdir(folder, { recursive: true, mode: 0o700 });
  process.chdir(folder);
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
}
