// Real agents, PostgreSQL and a router with no control plane at all, for tests to break in any way they like.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmod, copyFile, mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { LOGICAL_REPLICATION, type PostgresSettings } from "../../packages/contracts/src/index.ts";
import { readNodes } from "../../packages/deployer/src/cluster/agents.ts";
import { describeCluster } from "../../packages/deployer/src/cluster/health.ts";
import { commandPrimary, findPrimary, switchOver } from "../../packages/deployer/src/cluster/primary.ts";
import { issueCertificate } from "../../packages/deployer/src/secrets/certificates.ts";
import {
  findFreePorts,
  findPostgresInstallations,
  findServiceUser,
  makePrivateFolder,
  peerPasswordOf,
  type SystemUser,
  signalProcess,
  writeAtomically,
} from "../../packages/host/src/index.ts";
import { eventually, isListening, processesIn, query } from "../harness/index.ts";
import { canPartition, Network } from "./network.ts";
import { LabNode } from "./node.ts";
import type { LabSites } from "./sites.ts";

export interface LabOptions {
  size?: number;
  /** Of another PostgreSQL than the usual one. */
  binDir?: string;
  /** With logical replication, on this major. A router's second port then leads to the gateway. */
  logical?: { major: number };
  /** For six nodes in two sites. */
  sites?: LabSites;
  config?: PostgresSettings;
  guard?: {
    lease_ms?: number;
    silence_ms?: number;
    stall_ms?: number;
    auto_failover?: boolean;
    minimum_standbys?: number;
  };
  /** More properties under `postgresql-info-webservice`. */
  agent?: object;
  hooks?: object;
  /** For agents in namespaces to keep, as systemd's AmbientCapabilities would have it. */
  capabilities?: string[];
  listenHost?: string;
}

const APP = "binding_lab";
const CONSUMER = "binding_consumer";

export class Lab {
  /** The password of the app, of replication and of the info port. */
  readonly secret = randomBytes(16).toString("hex");
  /** Of the peer port. */
  readonly password = peerPasswordOf({
    postgresql: { replication_password: this.secret },
    "postgresql-info-webservice": { password: this.secret },
  });
  readonly nodes: LabNode[] = [];
  readonly folder: string;
  readonly user: SystemUser | null;
  readonly options: LabOptions;
  /** Null where namespaces cannot be made. The nodes then share loopback. */
  network: Network | null = null;
  uri = "";
  /** Of a binding with REPLICATION. */
  consumerUri = "";
  binDir = "";
  digest = "0";
  #routerPort = 0;
  #replicationPort: number | undefined;
  #tls = {};
  #isFirstDeploy = true;

  static async start(options: LabOptions = {}): Promise<Lab> {
    const folder = await realpath(await mkdtemp(join(tmpdir(), "howdah-lab-")));
    await chmod(folder, 0o711);
    const lab = new Lab(folder, await findServiceUser(), options);
    await lab.#deploy().catch(async (error) => {
      await lab.dispose();
      throw error;
    });
    return lab;
  }

  private constructor(folder: string, user: SystemUser | null, options: LabOptions) {
    this.folder = folder;
    this.user = user;
    this.options = options;
  }

  /** Waits until all of `among` are a primary and its streaming standbys, and gives them in that order. */
  async healthy(among = this.nodes): Promise<[LabNode, LabNode, LabNode, ...LabNode[]]> {
    const { primary } = await this.eventually("a healthy cluster", async () => {
      const status = describeCluster(await readNodes({ nodes: among, password: this.password }), []);
      return status.healthy && status;
    });
    const ordered = among.toSorted((a, b) => Number(b.id === primary) - Number(a.id === primary));
    return ordered as [LabNode, LabNode, LabNode];
  }

  async primary(among = this.nodes): Promise<LabNode> {
    const agents = { nodes: among, password: this.password };
    const found = await this.eventually("a primary", () => findPrimary(agents, { timeoutMs: 0 }).catch(() => null));
    return found.node as LabNode;
  }

  switchOver(to: LabNode | null): Promise<{ from: string; to: string }> {
    return switchOver(this, to?.id ?? null);
  }

  /** Undoes every fault. */
  async restore(): Promise<void> {
    await this.network?.heal();
    await Promise.all(this.nodes.map((node) => node.signal("SIGCONT").then(() => node.start())));
  }

  /** Has the agents and the router take up changed options or addresses. */
  async publish(): Promise<void> {
    this.digest = String(Number(this.digest) + 1);
    await Promise.all([...this.nodes.map((node) => node.reconfigure()), this.#writeRouterConfig()]);
  }

  /** On a timeout it tells what each node was doing. */
  async eventually<T>(what: string, probe: () => Promise<T | false | null | undefined>): Promise<T> {
    return eventually(what, probe, 90_000).catch(async (error: Error) => {
      const tails = this.nodes.map(async (node) => [node.id, ...(await node.decisions()).split("\n").slice(-15)]);
      throw new Error(`${error.message}\n${(await Promise.all(tails)).flat().join("\n")}`);
    });
  }

  async dispose({ keepFolder = false } = {}): Promise<void> {
    await eventually("the lab's processes to end", async () => {
      const left = await processesIn(this.folder);
      for (const leftover of left) signalProcess(leftover, "SIGKILL");
      return left.length === 0;
    });
    await this.network?.dispose();
    if (!keepFolder) await rm(this.folder, { recursive: true, force: true });
  }

  command(program: string, config: string): string[] {
    const { user, options } = this;
    const command = [process.execPath, join(this.folder, `${program}.mjs`), "--config", config];
    if (!user) return command;
    const kept = program === "agent" && options.capabilities?.map((name) => `+${name}`).join();
    if (!kept) return [...command, "--user", `${user.uid}:${user.gid}`];
    const ids = [`--reuid=${user.uid}`, `--regid=${user.gid}`, "--clear-groups"];
    return ["setpriv", ...ids, `--inh-caps=${kept}`, `--ambient-caps=${kept}`, ...command];
  }

  sharedConfig(): object {
    const { config = {}, guard = {}, agent = {}, hooks, listenHost, logical } = this.options;
    const postgresql = {
      version: logical?.major ?? 14,
      config: { shared_buffers: "16MB", ...(logical && { [LOGICAL_REPLICATION]: true }), ...config },
      tls: this.#tls,
      replication_password: this.secret,
    };
    return {
      digest: this.digest,
      members: this.nodes.map(({ id, index, host, port, peerPort }) => ({
        id,
        host,
        port,
        peer_port: peerPort,
        voter: true,
        ...this.options.sites?.partOf(index),
      })),
      epoch: this.options.sites?.epoch,
      bootstrap_node_id: this.#isFirstDeploy ? this.nodes[0]?.id : null,
      bin_dir: this.binDir,
      listen_host: listenHost,
      properties: {
        postgresql,
        "postgresql-info-webservice": { username: "lab", password: this.secret, pg_guard: guard, hooks, ...agent },
      },
    };
  }

  async #deploy(): Promise<void> {
    const { size = 3 } = this.options;
    this.network = canPartition ? await Network.create(size) : null;
    this.binDir = (await findPostgresInstallations(this.options.binDir ?? process.env.HOWDAH_PG_BIN))[0]?.binDir ?? "";
    const subject = { common_name: "lab", organization: "Howdah", alternative_names: [], extended_key_usage: [] };
    this.#tls = await issueCertificate({ ...subject, is_ca: false, duration: 1 });
    for (const file of ["agent.mjs", "router.mjs", "courier.cjs"]) {
      await copyFile(fileURLToPath(new URL(`../../dist/${file}`, import.meta.url)), join(this.folder, file));
      await chmod(join(this.folder, file), 0o644);
    }
    const ports = await findFreePorts("127.0.0.1", 2 + 3 * size);
    this.#routerPort = ports.pop() as number;
    this.#replicationPort = this.options.logical && ports.pop();
    for (let index = 0; index < size; index++) {
      this.nodes.push(new LabNode(this, index, this.network?.address(index) ?? "127.0.0.1", ports.splice(0, 3)));
    }
    this.uri = `postgres://${APP}:${this.secret}@127.0.0.1:${this.#routerPort}/app`;

    const [program = "", ...args] = this.command("router", await this.#writeRouterConfig());
    spawn(program, args, { stdio: ["ignore", "inherit", "inherit"] });
    await Promise.all(this.nodes.map((node) => node.start()));
    await this.healthy();
    this.#isFirstDeploy = false;
    await this.publish();
    await commandPrimary(this, "/v1/create_role", { name: APP, password: this.secret });
    await eventually("the router", () => isListening(this.#routerPort));
    await query(this.uri, "create table writes (id bigint primary key)");
    if (!this.options.logical) return;
    const access = { role_privileges: ["REPLICATION"] };
    await commandPrimary(this, "/v1/create_login", { name: CONSUMER, password: this.secret, access });
    this.consumerUri = `postgres://${CONSUMER}:${this.secret}@127.0.0.1:${this.#replicationPort}/app`;
  }

  async #writeRouterConfig(): Promise<string> {
    const folder = join(this.folder, "router");
    await makePrivateFolder(folder, this.user);
    const routed = this.nodes.filter(({ index }) => !this.options.sites?.partOf(index).secondary);
    const nodes = routed.map(({ id, host, port, infoPort }) => ({ id, host, port, info_port: infoPort }));
    const config = {
      host: "127.0.0.1",
      port: this.#routerPort,
      replication_port: this.#replicationPort,
      nodes,
      log_dir: folder,
      properties: {},
    };
    await writeAtomically(join(folder, "router.json"), JSON.stringify(config), { owner: this.user });
    return join(folder, "router.json");
  }
}
