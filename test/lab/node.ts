import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { type AgentStatus, decision } from "../../packages/contracts/src/index.ts";
import { readStatus } from "../../packages/deployer/src/cluster/agents.ts";
import type { NodeAddress } from "../../packages/deployer/src/index.ts";
import {
  bareEnvironment,
  makePrivateFolder,
  readIfPresent,
  signalProcess,
  writeAtomically,
} from "../../packages/host/src/index.ts";
import { eventually, processesIn } from "../harness/index.ts";
import type { Lab } from "./lab.ts";

/** One agent and its PostgreSQL, with nothing that would restart them. */
export class LabNode implements NodeAddress {
  readonly lab: Lab;
  readonly id: string;
  readonly index: number;
  readonly port: number;
  readonly infoPort: number;
  readonly peerPort: number;
  readonly stopped = false;
  readonly folder: string;
  readonly dataDir: string;
  readonly locksDir: string;
  host: string;
  /** It is out of the Director's reach, and runs or restarts on the config that it has. */
  keepsConfig = false;
  #agent: ChildProcess | null = null;

  constructor(lab: Lab, index: number, host: string, [port = 0, infoPort = 0, peerPort = 0]: number[]) {
    this.lab = lab;
    this.id = `node-${"abcdef"[index]}`;
    this.index = index;
    this.host = host;
    [this.port, this.infoPort, this.peerPort] = [port, infoPort, peerPort];
    this.folder = join(lab.folder, this.id);
    this.dataDir = join(this.folder, "data");
    this.locksDir = join(this.folder, "locks");
  }

  get isUp(): boolean {
    return this.#agent !== null && this.#agent.exitCode === null && this.#agent.signalCode === null;
  }

  /** Returns once the agent answers. */
  async start(): Promise<void> {
    if (this.isUp) return;
    const command = [
      ...(this.lab.network?.inside(this.index) ?? []),
      ...this.lab.command("agent", await this.#writeConfig()),
    ];
    this.#agent = spawn(command[0] as string, command.slice(1), {
      env: bareEnvironment(),
      stdio: ["ignore", "inherit", "inherit"],
    });
    await eventually(`the agent of ${this.id}`, () => this.status());
  }

  async reconfigure(): Promise<void> {
    if (this.keepsConfig) return;
    await this.#writeConfig();
    if (!this.isUp) return;
    this.#agent?.kill("SIGHUP");
    await this.until("take its config", ({ config_digest }) => config_digest === this.lab.digest);
  }

  stop(): Promise<void> {
    return this.endAgent("SIGTERM");
  }

  async endAgent(signal: NodeJS.Signals): Promise<void> {
    if (!this.#agent || !this.isUp) return;
    this.#agent.kill(signal);
    await once(this.#agent, "exit");
  }

  /** Every process at once, as a power cut would. */
  async kill(): Promise<void> {
    await this.signal("SIGSTOP");
    await Promise.all([this.signal("SIGKILL"), this.endAgent("SIGKILL")]);
    await eventually(`the processes of ${this.id} to end`, async () => (await this.signal("SIGKILL")) === 0);
  }

  /** Gives the number of processes that it reached. */
  async signal(signal: NodeJS.Signals, whom: "all" | "agent" | "postmaster" = "all"): Promise<number> {
    const wanted = { all: /./, agent: /agent\.mjs/, postmaster: /\/postgres -D/ }[whom];
    const targets = (await processesIn(this.folder)).filter(({ command }) => wanted.test(command));
    for (const target of targets) signalProcess(target, signal);
    return targets.length;
  }

  async wipe({ keepLocks = false } = {}): Promise<void> {
    await this.kill();
    await rm(keepLocks ? this.dataDir : this.folder, { recursive: true, force: true });
  }

  status(): Promise<AgentStatus | null> {
    return readStatus(this, this.lab.password);
  }

  until(what: string, holds: (status: AgentStatus) => boolean): Promise<AgentStatus> {
    return this.lab.eventually(`${this.id} to ${what}`, async () => {
      const status = await this.status();
      return status && holds(status) && status;
    });
  }

  async health(route: string, method = "GET"): Promise<number> {
    const options = { method, headers: { connection: "close" }, signal: AbortSignal.timeout(5000) };
    return (await fetch(`http://${this.host}:${this.infoPort}${route}`, options)).status;
  }

  /** What it has decided, from the moment `since` on. */
  async decisions(since = new Date(0)): Promise<string> {
    const lines = (await readIfPresent(join(this.folder, "logs", "decisions.jsonl")))?.split("\n") ?? [];
    const all = lines.filter((line) => line.endsWith("}")).map((line) => decision.parse(JSON.parse(line)));
    return all
      .flatMap(({ at, term, text }) => (new Date(at) >= since ? `${at.slice(11)} t${term} ${text}` : []))
      .join("\n");
  }

  lock(name: string): Promise<string> {
    return readFile(join(this.locksDir, name), "utf8");
  }

  /** An app's address for this very node. */
  get uri(): string {
    return Object.assign(new URL(this.lab.uri), { host: `${this.host}:${this.port}` }).href;
  }

  /** Through the agent's socket, which is open even while apps are kept out. */
  async asSuperuser(sql: string, database = "app"): Promise<Record<string, unknown>[]> {
    const client = new pg.Client({ host: join(this.folder, "run"), port: this.port, user: "postgres", database });
    client.on("error", () => {});
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }

  async #writeConfig(): Promise<string> {
    await makePrivateFolder(this.folder, this.lab.user);
    const path = join(this.folder, "agent.json");
    if (this.keepsConfig) return path;
    const config = {
      ...this.lab.sharedConfig(),
      node_id: this.id,
      info_port: this.infoPort,
      data_dir: this.dataDir,
      locks_dir: this.locksDir,
      run_dir: join(this.folder, "run"),
      log_dir: join(this.folder, "logs"),
    };
    await writeAtomically(path, JSON.stringify(config), { owner: this.lab.user });
    return path;
  }
}
