import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, type HaproxyJobProperties, HowdahError, type RouterConfig } from "@howdah/contracts";
import { HANG_MS, type Logger, SerialQueue, writeAtomically } from "@howdah/host";
import type { Entrance } from "../entrance.ts";
import { askHealth, type Node } from "../health.ts";
import type { Primary, PrimaryTracker } from "../primary.ts";
import { ProxyProcess } from "../proxy-process.ts";
import {
  CONFIG_FILE,
  type Listener,
  renderConfig,
  renderStates,
  type ServerState,
  SOCKET_FILE,
  STATE_FILE,
} from "./config.ts";

const RESTART_MS = 500;
/** A node that takes longer starts as down, until HAProxy's own check says otherwise. */
const FIRST_CHECK_MS = 200;
const WAIT_S = 4;
/** The pause after an answer that brought no news, since an agent of the first release holds no yes back. */
const ASK_AGAIN_MS = 100;

export interface HaproxyOptions {
  settings: HaproxyJobProperties;
  listeners: Listener[];
  tracker: PrimaryTracker;
  log: Logger;
}

/** Keeps HAProxy running, with the present nodes. Apps' bytes pass through HAProxy alone. */
export class Haproxy implements Entrance {
  readonly #options: HaproxyOptions;
  readonly #queue = new SerialQueue();
  /** Those that have given up the ports, and end with their last connection. */
  readonly #draining = new Set<ProxyProcess>();
  #listening: { process: ProxyProcess; rendered: string } | null = null;
  #config: RouterConfig;
  #watchingReplicas = new AbortController();
  #term = 0;
  #isWanted = false;

  constructor(config: RouterConfig, options: HaproxyOptions) {
    this.#config = config;
    this.#options = options;
    options.tracker.on("primary", (primary) => this.#announce(primary));
  }

  async open(): Promise<void> {
    await this.#queue.run("start", () => this.#start());
    this.#isWanted = true;
  }

  configure(config: RouterConfig): void {
    this.#config = config;
    void this.#keepUp();
  }

  async drain(): Promise<void> {
    this.#isWanted = false;
    await this.#queue.run("start", async () => this.#retire());
    await Promise.all([...this.#draining].map(({ ended }) => ended));
  }

  async #keepUp(): Promise<void> {
    try {
      await this.#queue.run("start", async () => this.#isWanted && this.#start());
    } catch (error) {
      this.#options.log.error(describeError(error));
      await sleep(RESTART_MS);
      void this.#keepUp();
    }
  }

  /** Unless it runs with this config. A new process gets the listening sockets from the one before. */
  async #start(): Promise<void> {
    const { settings, listeners, tracker, log } = this.#options;
    const rendered = renderConfig(this.#config, settings, listeners);
    if (this.#listening?.rendered === rendered) return;
    await writeAtomically(CONFIG_FILE, rendered);
    await writeAtomically(STATE_FILE, renderStates(await this.#checkNodes()));
    const args = ["-db", "-f", CONFIG_FILE, ...(this.#listening ? ["-x", SOCKET_FILE] : [])];
    const started = await ProxyProcess.start("haproxy", settings.program, args, this.#config.log_dir);
    const answers = async (): Promise<true | null> =>
      (await tell("show info")).includes(`\nPid: ${started.pid}\n`) || null;
    await started.ready(answers).catch((error: unknown) => {
      const cause = describeError(error);
      throw cause.includes("Address already in use") ? new HowdahError("unavailable", "PortTaken", cause) : error;
    });
    this.#retire();
    started.ask = async () => Boolean(await answers());
    this.#listening = { process: started, rendered };
    if (tracker.current) this.#announce(tracker.current);
    this.#watchingReplicas = new AbortController();
    if (listeners.some(({ name }) => name === "replica"))
      for (const node of this.#config.nodes) void this.#watchReplica(node, this.#watchingReplicas.signal);
    void started.ended.then((cause) => {
      this.#draining.delete(started);
      if (this.#listening?.process !== started) return;
      log.error(cause);
      void started.noteFailure("died");
      this.#listening = null;
      void this.#keepUp();
    });
  }

  #retire(): void {
    this.#watchingReplicas.abort();
    if (!this.#listening) return;
    this.#draining.add(this.#listening.process);
    // Its successor takes the socket over.
    this.#listening.process.ask = null;
    this.#listening.process.signal("SIGUSR1");
    this.#listening = null;
  }

  #checkNodes(): Promise<ServerState[]> {
    const checks = this.#options.listeners.flatMap(({ name }) =>
      this.#config.nodes.map(async (node) => {
        const answer = await Promise.race([askHealth(node, `/${name}`), sleep(FIRST_CHECK_MS)]);
        return { listener: name, node, isUp: typeof answer === "object" };
      }),
    );
    return Promise.all(checks);
  }

  /**
   * A standby stops passing `/replica` well before it opens as the primary, and gets no new readers from then on.
   * HAProxy's own checks can take longer than the whole promotion.
   */
  async #watchReplica(node: Node, signal: AbortSignal): Promise<void> {
    let wasReplica = false;
    for (;;) {
      const answer = await askHealth(node, "/replica", WAIT_S, wasReplica ? "failing" : "passing");
      if (signal.aborted) return;
      // Whether a silent node is down is left to HAProxy's checks.
      const isReplica: boolean = answer === "silent" ? wasReplica : answer !== "no";
      await this.#tell(`set server replica/${node.id} state ${isReplica ? "ready" : "drain"}`);
      if (isReplica === wasReplica) await sleep(ASK_AGAIN_MS);
      wasReplica = isReplica;
    }
  }

  /** HAProxy's checks know nothing of terms, and until the next of them it would lead writers to the former primary. */
  #announce({ node, term }: Primary): void {
    // One that drains checks no more. An election has ended all its sessions, except those to a node that hangs.
    if (this.#term > 0 && term > this.#term) for (const old of this.#draining) old.signal("SIGTERM");
    this.#term = term;
    const down = (server: string): string => `set server ${server} health down; shutdown sessions server ${server}`;
    const commands = this.#options.listeners.flatMap(({ name }) => {
      if (name === "replica") return down(`replica/${node.id}`);
      const others = this.#config.nodes.filter(({ id }) => id !== node.id);
      return [...others.map(({ id }) => down(`primary/${id}`)), `set server primary/${node.id} health up`];
    });
    void this.#tell(commands.join("; "));
  }

  async #tell(command: string): Promise<void> {
    if (this.#listening) await tell(command).catch((error: unknown) => this.#options.log.warn(describeError(error)));
  }
}

/** Through HAProxy's runtime API. */
function tell(command: string): Promise<string> {
  const socket = connect({ path: SOCKET_FILE, signal: AbortSignal.timeout(HANG_MS) });
  socket.write(`${command}\n`);
  return text(socket);
}
