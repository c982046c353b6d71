import { chmod, chown, mkdir, mkdtemp, realpath, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import type { ZodType } from "zod";
import * as z from "zod";
import { readIfPresent, readJson, signalProcess } from "../../packages/host/src/index.ts";
import { type CommandOptions, type Ended, type Running, start } from "./commands.ts";
import { type Answer, type RequestOptions, request } from "./http.ts";
import { processesIn, type SeenProcess } from "./processes.ts";
import { eventually } from "./wait.ts";

export interface HowdahOptions {
  /** The settings file's content. */
  config?: Record<string, unknown>;
  /** For `up` and every other command. */
  env?: Record<string, string>;
  /** The data dir's path inside the scratch folder. */
  dataDirName?: string;
  /** Another `howdah` than the checkout's, by its absolute path or that inside the scratch folder. */
  bin?: string;
  /** Another Node.js than the tests' own. */
  node?: string;
  /** Leaves backups and archiving on, as users have them. Other tests do not pay for them. */
  backups?: boolean;
  /** Under root, runs every command as `nobody`, who must be able to read `bin`. */
  unprivileged?: boolean;
}

const BIN = fileURLToPath(new URL("../../bin/howdah", import.meta.url));

const NOBODY = { uid: 65_534, gid: 65_534 };
const userOf = ({ unprivileged }: HowdahOptions) => (unprivileged && process.getuid?.() === 0 ? NOBODY : undefined);

const login = z.strictObject({ username: z.string(), password: z.string() });
const connectionFile = z.strictObject({ url: z.url(), broker: login, operator: login });
type Connection = z.infer<typeof connectionFile>;

/** A running Howdah on a scratch data dir. */
export async function startHowdah(options: HowdahOptions = {}): Promise<Howdah> {
  const howdah = await createHowdah(options);
  try {
    await howdah.up();
  } catch (error) {
    await howdah.dispose();
    throw error;
  }
  return howdah;
}

/** A scratch folder in which nothing runs yet. */
export async function createHowdah(options: HowdahOptions = {}): Promise<Howdah> {
  const scratch = await realpath(await mkdtemp(join(tmpdir(), "howdah-test-")));
  // Under root, PostgreSQL runs as another user, who has to pass through.
  await chmod(scratch, 0o711);
  const user = userOf(options);
  if (user) await chown(scratch, user.uid, user.gid);
  return new Howdah(scratch, options);
}

export class Howdah {
  /** Holds the data dir and the test's own files. */
  readonly scratch: string;
  readonly dataDir: string;
  /** The `howdah` that commands run from now on, as in the options. */
  bin: string | undefined;
  readonly #options: HowdahOptions;
  readonly #started: Running[] = [];
  #up: { running: Running; connection: Connection } | null = null;

  constructor(scratch: string, options: HowdahOptions) {
    this.scratch = scratch;
    this.dataDir = join(scratch, options.dataDirName ?? "data");
    this.bin = options.bin;
    this.#options = options;
  }

  /** What the latest `up` wrote to connection.json. The port changes with each start. */
  get connection(): Connection {
    if (!this.#up) throw new Error("howdah up has not been started.");
    return this.#up.connection;
  }

  /** Starts the control plane and waits until it is ready. `config` and `env` replace the first ones for this start. */
  async up({ config = this.#options.config, env = {} }: HowdahOptions = {}): Promise<Running> {
    const settings = config ? ["--config", await this.writeFile("settings.yml", stringify(config))] : [];
    const running = this.start(["up", "--port", "0", ...settings], { env });
    await eventually("howdah up to be ready", () => {
      const { exitCode, signalCode } = running.child;
      if (exitCode === null && signalCode === null) return running.output.stdout.includes("is ready");
      return running.ended.then(({ stderr }) => Promise.reject(new Error(`howdah up ended: ${stderr}`)));
    });
    const connection = await readJson(join(this.dataDir, "connection.json"), connectionFile);
    if (!connection) throw new Error("howdah up is ready, but wrote no connection.json.");
    this.#up = { running, connection };
    return running;
  }

  /** Ends the control plane, by default as a crash would. The databases keep running. */
  kill(signal: NodeJS.Signals = "SIGKILL"): Promise<Ended> {
    if (!this.#up) throw new Error("howdah up has not been started.");
    this.#up.running.child.kill(signal);
    return this.#up.running.ended;
  }

  /** Kills the control plane and the supervisor, so that nothing is restarted or replaced until the next `up`. */
  async killWithSupervisor(): Promise<void> {
    await this.kill();
    await eventually("the supervisor to end", async () => {
      const left = await processesIn(join(this.dataDir, "director", "supervisor"));
      for (const each of left) signalProcess(each, "SIGKILL");
      return left.length === 0;
    });
  }

  /** Starts a command in the scratch folder, without waiting for it. */
  start(args: string[], options: CommandOptions = {}): Running {
    const backups: Record<string, string> = this.#options.backups ? {} : { HOWDAH_BACKUPS: "false" };
    const env = { HOWDAH_DATA_DIR: this.dataDir, ...backups, ...this.#options.env, ...options.env };
    const bin = resolve(this.scratch, this.bin ?? BIN);
    const user = userOf(this.#options);
    const running = start(this.#options.node ?? process.execPath, [bin, ...args], {
      cwd: this.scratch,
      user,
      ...options,
      env,
    });
    this.#started.push(running);
    return running;
  }

  run(...args: string[]): Promise<Ended> {
    return this.start(args).ended;
  }

  /** Runs a command that has to exit with 0. */
  async succeed(...args: string[]): Promise<Ended> {
    const ended = await this.run(...args);
    if (ended.code === 0) return ended;
    throw new Error(`howdah ${args.join(" ")} exited with ${ended.code}:\n${ended.stdout}${ended.stderr}`);
  }

  /** Runs a command with `--json`. It may exit with an error as long as it reports, as an unhealthy `status` does. */
  async json<T>(schema: ZodType<T>, ...args: string[]): Promise<T> {
    const { code, stdout, stderr } = await this.run(...args, "--json");
    if (stdout === "") throw new Error(`howdah ${args.join(" ")} exited with ${code}:\n${stderr}`);
    return schema.parse(JSON.parse(stdout));
  }

  /** Calls the broker as a platform would. `path` starts with `/v2`. */
  osb(method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    const headers = { "x-broker-api-version": "2.17", ...options.headers };
    return request(method, this.connection.url + path, this.connection.broker, { ...options, headers });
  }

  /** Calls the operator API. `path` starts with `/admin`. */
  admin(method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    return request(method, this.connection.url + path, this.connection.operator, options);
  }

  /** Calls the public API. `path` starts with `/v1`. */
  api(token: string, method: string, path: string, options: RequestOptions = {}): Promise<Answer> {
    const headers = { authorization: `bearer ${token}`, ...options.headers };
    return request(method, this.connection.url + path, { username: "", password: "" }, { ...options, headers });
  }

  /** Writes a file in the scratch folder and gives its path. */
  async writeFile(name: string, content: string | Buffer): Promise<string> {
    const path = join(this.scratch, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
    return path;
  }

  /** The control plane's log, over all its starts. */
  async log(): Promise<string> {
    return (await readIfPresent(join(this.dataDir, "logs", "howdah.log"))) ?? "";
  }

  /** The control database, the agents, their PostgreSQL and the routers; not `up` itself. */
  processes(): Promise<SeenProcess[]> {
    return processesIn(this.dataDir);
  }

  /** Ends every process and removes the scratch folder, without relying on the product to do either. */
  async dispose(): Promise<void> {
    for (const { child } of this.#started) child.kill("SIGKILL");
    await eventually("the scratch folder's processes to end", async () => {
      const left = await processesIn(this.scratch);
      for (const leftover of left) signalProcess(leftover, "SIGKILL");
      return left.length === 0;
    });
    await rm(this.scratch, { recursive: true, force: true });
  }
}
