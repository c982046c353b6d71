// What a node's process does for as long as it lives: it keeps the config, runs tasks, and runs an agent unless the
// node is held. A hold ends the agent as a shutdown would, and a release starts a new one from what is on the disk. So
// to the election a hold is a restart, and nothing that the agent remembers can outlast a change of its data.

import { rm } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  type AgentConfig,
  type ClusterConfig,
  describeError,
  HowdahError,
  type NodePlacement,
  nodePlacement,
  type PostedConfig,
  postedConfig,
  type SharedConfig,
  withSharedConfig,
} from "@howdah/contracts";
import { assertKnownFormat, clearPostgresLeftovers, type Logger, readJson, SerialQueue, writeJson } from "@howdah/host";
import { Agent } from "./agent.ts";
import { storeOf } from "./data/store.ts";
import { readDeliveredOrders } from "./orders.ts";
import { TaskRunner } from "./tasks/runner.ts";
import { NodeRouter } from "./vm/router.ts";
import { watch } from "./watch.ts";

const STORED_CONFIG = "cluster.json";

export class NodeService {
  readonly tasks = new TaskRunner(this);
  /** In effect: the Director's, with the stored cluster config on top if that has the higher revision. */
  config: AgentConfig;
  /** Null while the node is held. */
  agent: Agent | null = null;
  /** PostgreSQL is down and stays down, so tasks may change the data. */
  isHeld = false;
  /** Only on a VM. */
  router: NodeRouter | null = null;
  readonly #log: Logger;
  readonly #queue = new SerialQueue();
  #isCurrent = false;
  #rendered: AgentConfig;
  #stored: PostedConfig | null;

  /**
   * Call it only once the node's ports are bound: they keep a second process away from the data. `ofPeers` counts before
   * PostgreSQL starts, since a node that was to be held could otherwise be rewound first.
   */
  static async open(rendered: AgentConfig, log: Logger, ofPeers: PostedConfig | null = null): Promise<NodeService> {
    const file = join(storeOf(rendered), STORED_CONFIG);
    // The file is replaced atomically. If the disk cannot be read, the agent runs all the same, to say so.
    const own = await readJson(file, postedConfig).catch(() => null);
    const stored = ofPeers && ofPeers.revision > (own?.revision ?? 0) ? ofPeers : own;
    if (stored !== own) await writeJson(file, stored).catch(() => {});
    const service = new NodeService(rendered, stored, log);
    await service.#apply();
    if (rendered.router) service.router = new NodeRouter(service, rendered.router, log);
    return service;
  }

  private constructor(rendered: AgentConfig, stored: PostedConfig | null, log: Logger) {
    this.#rendered = rendered;
    this.#stored = stored;
    this.#log = log;
    this.config = rendered;
  }

  get sharedConfig(): SharedConfig | null {
    return this.#stored && !("members" in this.#stored) ? this.#stored : null;
  }

  get placement(): NodePlacement {
    const repository = this.#rendered.properties.postgresql.backup?.repository;
    const backup_ca_file = repository?.type === "s3" ? repository.ca_file : undefined;
    return nodePlacement.parse({ ...this.#rendered, backup_ca_file });
  }

  /** Takes the Director's config file anew, and any orders that were left beside the data. */
  reload(read: () => Promise<AgentConfig>): Promise<void> {
    return this.#queue.run("config", async () => {
      this.agent?.dispatch({ kind: "ordered", orders: await readDeliveredOrders(this.config) });
      this.#rendered = await read();
      await this.#apply();
    });
  }

  /** Returns once the config is on the disk and in effect. For a hold, that is once PostgreSQL has stopped. */
  configure(next: PostedConfig, { isFromPeer = false } = {}): Promise<void> {
    return this.#queue.run("config", async () => {
      const { node_id, revision = 0 } = this.config;
      if (next.revision < revision) {
        throw new HowdahError(
          "conflict",
          "Fenced",
          `${node_id} has revision ${revision} of the cluster config already.`,
        );
      }
      if ("members" in next && !next.members.some(({ id }) => id === node_id)) {
        throw new HowdahError("invalid", "BadRequest", `${node_id} is not among the members.`);
      }
      await writeJson(join(storeOf(this.config), STORED_CONFIG), next);
      this.#stored = next;
      this.#isCurrent ||= !isFromPeer;
      await this.#apply();
    });
  }

  /** It does not wait for a reload, which may hang with PostgreSQL. */
  async shutDown(): Promise<void> {
    await this.#queue.run("agent", () => this.#endAgent("Shutting down, as asked."));
    // A release that is under way must not start another.
    void this.#queue.run("agent", () => new Promise(() => {}));
  }

  async #apply(): Promise<void> {
    if (this.#stored && this.#stored.revision < (this.#rendered.revision ?? 0)) {
      // Were it kept, it would come back into effect if the Director's files were restored from an older copy.
      this.#stored = null;
      await rm(join(storeOf(this.#rendered), STORED_CONFIG), { force: true }).catch(() => {});
    }
    const config = this.#effectiveConfig();
    // An agent cannot move to the data of another major.
    if (this.agent && config.data_dir !== this.config.data_dir) await this.#queue.run("agent", () => this.#hold());
    this.config = config;
    if (config.held) await this.#queue.run("agent", () => this.#hold());
    else if (this.agent) await this.agent.reconfigure(config);
    else await this.#queue.run("agent", () => this.#startAgent().catch(exitWith));
  }

  #effectiveConfig(): AgentConfig {
    const [rendered, stored] = [this.#rendered, this.#stored];
    if (!stored) return rendered;
    if ("members" in stored) return overlay(rendered, stored);
    return { ...withSharedConfig(rendered, stored), is_current: this.#isCurrent };
  }

  async #hold(): Promise<void> {
    if (this.isHeld) return;
    await this.#endAgent("Stopping PostgreSQL, because an operation holds this node.");
    await clearPostgresLeftovers(this.config.data_dir);
    this.isHeld = true;
  }

  async #startAgent(): Promise<void> {
    this.isHeld = false;
    await this.tasks.endHold();
    await assertKnownFormat(this.config.data_dir);
    this.agent = await Agent.open(this.config, this.#log);
    watch(this.agent);
  }

  async #endAgent(why: string): Promise<void> {
    await this.agent?.pausePoolersForShutdown();
    await this.agent?.close(why);
    this.agent = null;
  }
}

/** The digest names the content, so it must differ while the stored config differs from the Director's file. */
function overlay(rendered: AgentConfig, stored: ClusterConfig): AgentConfig {
  const { revision, held, members, epoch, bootstrap_node_id, on_trial } = stored;
  const content = { members, epoch, bootstrap_node_id, on_trial };
  const isSame = isDeepStrictEqual({ ...rendered, ...content }, { ...rendered, epoch: rendered.epoch });
  return {
    ...rendered,
    ...content,
    revision,
    held,
    digest: isSame ? rendered.digest : `${rendered.digest}+${revision}`,
  };
}

/** A node that is not held and has no agent is of no use. The Director shows what it printed last. */
export function exitWith(error: unknown): never {
  console.error(describeError(error));
  process.exit(1);
}
