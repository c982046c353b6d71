// Every VM runs a router, so that any live node leads to the primary and DNS only has to drop the dead. The node's process
// keeps it running, also while the node is held, and tells it which nodes may be the primary.

import type { ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type AgentStatus,
  allowsLogicalReplication,
  describeError,
  type Incident,
  type NodeRouterSettings,
  poolerSettingsOf,
  type RouterConfig,
} from "@howdah/contracts";
import {
  answersClients,
  HangDetector,
  type Logger,
  NODE_FLAGS,
  peerPasswordOf,
  readIncidents,
  recordIncident,
  signalGroup,
  spawnBound,
  writeAtomically,
} from "@howdah/host";
import { isMajority } from "@howdah/quorum";
import { listenHost, memberOf, peersOf } from "../config.ts";
import { type NodeState, reportOf } from "../election/index.ts";

const LOOK_MS = 1000;
const STARTING_LOOK_MS = 50;
const RESTART_MS = 200;
const LONGEST_RESTART_MS = 5000;
/** Longer than an election, and than the nodes of a restore take to find each other again. */
const CUT_OFF_MS = 10_000;
/** BOSH may give up after a drain, and then nothing would put the node back. */
const WITHDRAWAL_MS = 1800_000;

/** What the router's keeper needs of the node's process. */
export interface RoutedNode {
  readonly config: AgentConfig;
  /** Null while the node is held. */
  readonly agent: { state: NodeState; notifier: { announce(incidents: Incident[]): Promise<void> } } | null;
}

export class NodeRouter {
  readonly #node: RoutedNode;
  readonly #settings: NodeRouterSettings;
  readonly #log: Logger;
  #isUp = false;
  #lastWords = "";
  #written: AgentConfig | null = null;
  #withdrawnUntilMs = 0;
  #inTouchAtMs = performance.now();
  #announcedUpTo = new Date().toISOString();

  constructor(node: RoutedNode, settings: NodeRouterSettings, log: Logger) {
    this.#node = node;
    this.#settings = settings;
    this.#log = log;
    void this.#keepRunning();
  }

  get status(): NonNullable<AgentStatus["router"]> {
    const { config } = this.#node;
    const nowMs = performance.now();
    const in_alias = this.#isUp && nowMs >= this.#withdrawnUntilMs && nowMs - this.#inTouchAtMs < CUT_OFF_MS;
    return { postgres_port: memberOf(config, config.node_id).port, is_up: this.#isUp, in_alias };
  }

  get problems(): string[] {
    return this.#isUp ? [] : [`The router on ${this.#node.config.node_id} is down. ${this.#lastWords}`.trim()];
  }

  /** Before the node is stopped, so that resolvers have dropped it by then. */
  withdraw(isWithdrawn: boolean): void {
    this.#withdrawnUntilMs = isWithdrawn ? performance.now() + WITHDRAWAL_MS : 0;
  }

  async #keepRunning(): Promise<never> {
    for (let pauseMs = RESTART_MS; ; pauseMs = Math.min(pauseMs * 2, LONGEST_RESTART_MS)) {
      const cause = await this.#runOnce().catch((error: unknown) => {
        this.#lastWords = describeError(error);
        return "died" as const;
      });
      if (this.#isUp) pauseMs = RESTART_MS;
      this.#isUp = false;
      this.#log.error(`The router has ${cause}, and is started again. ${this.#lastWords}`.trim());
      await recordIncident(this.#node.config.log_dir, { process: randomUUID(), program: "router", node: null, cause });
      await sleep(pauseMs);
    }
  }

  async #runOnce(): Promise<Incident["cause"]> {
    const child = await this.#start();
    const ended = once(child, "close").catch(() => {});
    const { host, port } = routerConfigOf(this.#node.config, this.#settings);
    const ask = (): Promise<boolean> => answersClients(host === "0.0.0.0" ? "127.0.0.1" : host, port);
    const detector = new HangDetector(child.pid ?? 0);
    try {
      while (child.pid !== undefined && child.exitCode === null && child.signalCode === null) {
        this.#isUp ||= await ask();
        if (detector.hangs(this.#isUp ? ask : null)) return "hung";
        this.#noteContact();
        // A full disk must not take the router down.
        await Promise.allSettled([this.#writeConfig(), this.#announceIncidents()]);
        const signal = AbortSignal.timeout(this.#isUp ? LOOK_MS : STARTING_LOOK_MS);
        await once(child, "exit", { signal }).catch(() => {});
      }
      return "died";
    } finally {
      signalGroup(child, "SIGKILL");
      await ended;
    }
  }

  async #start(): Promise<ChildProcess> {
    const { program, run_dir } = this.#settings;
    // Its folders are named by pids, which begin anew in each container.
    await rm(join(run_dir, "proxies"), { recursive: true, force: true });
    await mkdir(join(run_dir, "proxies"), { recursive: true, mode: 0o700 });
    await this.#writeConfig();
    const args = [...NODE_FLAGS, program, "--config", join(run_dir, "router.json")];
    const child = spawnBound(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"], deathSignal: "SIGKILL" });
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.#lastWords = text.trim().slice(-500);
    });
    return child;
  }

  /** The router watches the file. */
  async #writeConfig(): Promise<void> {
    const { config } = this.#node;
    if (config === this.#written) return;
    const content = JSON.stringify(routerConfigOf(config, this.#settings));
    await writeAtomically(join(this.#settings.run_dir, "router.json"), content);
    this.#written = config;
  }

  /** A node that hears no majority of the voters cannot reach a primary either, and would only hold connections. */
  #noteContact(): void {
    const state = this.#node.agent?.state;
    const nowMs = performance.now();
    const voters = state?.settings.members.filter(({ voter }) => voter) ?? [];
    const isHeard = ({ id }: { id: string }): boolean =>
      id === state?.settings.self || (state !== undefined && reportOf(state, id, nowMs) !== null);
    if (!state || isMajority(voters, isHeard)) this.#inTouchAtMs = nowMs;
  }

  /** The router notes those of PgBouncer in the same file. */
  async #announceIncidents(): Promise<void> {
    const { agent, config } = this.#node;
    if (!agent || !config.properties["postgresql-info-webservice"].notifications?.channels.length) return;
    const fresh = (await readIncidents(config.log_dir)).filter(({ at }) => at > this.#announcedUpTo);
    if (fresh.length > 0) await agent.notifier.announce(fresh);
    this.#announcedUpTo = fresh.at(-1)?.at ?? this.#announcedUpTo;
  }
}

function routerConfigOf(config: AgentConfig, settings: NodeRouterSettings): RouterConfig {
  const { hold_ms, read_port, own_names, pgbouncer, run_dir } = settings;
  const { members, properties, info_port, log_dir } = config;
  const own = memberOf(config, config.node_id);
  const { certificate, private_key } = properties.postgresql.tls;
  const other_poolers = (pgbouncer ? peersOf(config) : []).map(({ host, port, router_port = port }) => ({
    host,
    port: router_port,
  }));
  return {
    host: listenHost(config),
    port: own.router_port ?? own.port,
    read_port,
    replication_port: allowsLogicalReplication(properties.postgresql.config) ? settings.replication_port : undefined,
    // Never a secondary site, whatever a node there may claim to be. A node that has a router tells its other port.
    nodes: members
      .filter(({ secondary }) => !secondary)
      .map(({ id, host, port, router_port = port, peer_port }) => ({
        id,
        host,
        port: router_port,
        info_port,
        peer_port,
      })),
    own_node: { names: own_names, host: own.host, port: own.port, certificate, private_key, other_poolers },
    log_dir,
    properties: { hold_ms },
    proxies: pgbouncer && {
      pgbouncer: { ...poolerSettingsOf(pgbouncer, properties), routers: members.length },
      peer_password: peerPasswordOf(properties).current,
      run_dir: join(run_dir, "proxies"),
    },
  };
}
