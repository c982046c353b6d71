// The servers that several control planes share. They work inside a scratch folder, so `dispose` ends them.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import {
  findFreePorts,
  findPostgresInstallations,
  findServiceUser,
  makePrivateFolder,
  runProgram,
  spawnBound,
} from "../../packages/host/src/index.ts";
import { query } from "./sql.ts";
import { eventually } from "./wait.ts";

export interface Server {
  url: string;
  /** On the same port, with the same data. */
  start(): Promise<void>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Not the nodes' address, so none of them takes a port while its server is down. */
const HOST = "127.0.0.2";
const REDIS_PASSWORD = "p@ss/word";

export async function startPostgres(scratch: string, binDirs = process.env.HOWDAH_PG_BIN): Promise<Server> {
  const [[installation], user] = await Promise.all([findPostgresInstallations(binDirs), findServiceUser()]);
  const program = (name: string): string => join(installation?.binDir ?? "", name);
  const data = join(scratch, "shared-postgres");
  await makePrivateFolder(data, user);
  await runProgram(program("initdb"), ["-D", data, "-U", "howdah", "--auth=trust", "-E", "UTF8", "--no-sync"], {
    user,
  });
  const [port] = await findFreePorts(HOST, 1);
  const url = `postgres://howdah@${HOST}:${port}/postgres`;
  const args = ["-D", data, "-h", HOST, "-p", `${port}`, "-k", "", "-F", "--dynamic_shared_memory_type=mmap"];
  const launch = (): ChildProcess =>
    spawnBound(program("postgres"), args, { user, stdio: "ignore", deathSignal: "SIGQUIT" });
  return startServer(url, launch, () => query(url, "select"), "SIGINT");
}

/** It keeps nothing over a restart. `command` runs one of Redis's. */
export async function startRedis(scratch: string): Promise<Server & { command(...words: string[]): Promise<string> }> {
  const [port] = await findFreePorts(HOST, 1);
  const command = (...words: string[]): Promise<string> =>
    runProgram("redis-cli", ["-e", "-h", HOST, "-p", `${port}`, ...words], { env: { REDISCLI_AUTH: REDIS_PASSWORD } });
  const args = ["--bind", HOST, "--port", `${port}`, "--save", "", "--requirepass", REDIS_PASSWORD];
  const launch = (): ChildProcess =>
    spawnBound("redis-server", args, { cwd: scratch, stdio: "ignore", deathSignal: "SIGKILL" });
  const url = `redis://:${encodeURIComponent(REDIS_PASSWORD)}@${HOST}:${port}`;
  return { ...(await startServer(url, launch, () => command("ping"), "SIGKILL")), command };
}

async function startServer(
  url: string,
  launch: () => ChildProcess,
  probe: () => Promise<unknown>,
  usualSignal: NodeJS.Signals,
): Promise<Server> {
  let running: { child: ChildProcess; ended: Promise<unknown> } | null = null;
  const server: Server = {
    url,
    async start() {
      const child = launch();
      running = { child, ended: once(child, "exit") };
      await eventually(`${new URL(url).protocol} to answer`, () => probe().then(Boolean, () => false));
    },
    async stop(signal = usualSignal) {
      running?.child.kill(signal);
      await running?.ended;
    },
  };
  await server.start();
  return server;
}
