// The least that gives three nodes in synchronous replication: no agent, no router, no TLS, no roles.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { findFreePorts, runProgram } from "../../packages/host/src/index.ts";
import { query } from "../../test/harness/index.ts";
import { HOST, KEEP_WAL, makeFolder, startDaemon, user } from "./programs.ts";

export const SCRIPT_FOLDER = "script";
const STANDBYS = ["first", "second"];

/** Gives the primary's URI once all three take connections. `settings` are options of `postgres`. */
export async function scriptCluster(scratch: string, binDir: string, settings: string[] = []): Promise<string> {
  const password = randomUUID();
  const folder = await makeFolder(scratch, SCRIPT_FOLDER, { password });
  const options = { user, cwd: folder, env: { PGPASSWORD: password } };
  const run = (program: string, ...args: string[]): Promise<string> => runProgram(join(binDir, program), args, options);
  const [primaryPort, ...standbyPorts] = await findFreePorts(HOST, 3);
  const start = async (name: string, port: number | undefined): Promise<string> => {
    const daemon = startDaemon(join(folder, name), join(binDir, "postgres"), [
      ...["-D", ".", "-h", HOST, "-p", String(port), "--unix_socket_directories=", `--cluster_name=${name}`],
      KEEP_WAL,
      ...settings,
      `--synchronous_standby_names=ANY 1 (${STANDBYS.map((standby) => `"${standby}"`).join(", ")})`,
    ]);
    const uri = `postgres://postgres:${password}@${HOST}:${port}/postgres`;
    await daemon.until(`the ${name} node to start`, () => query(uri, "select"));
    return uri;
  };

  const logins = ["--auth=scram-sha-256", "--pwfile=password", "--username=postgres"];
  await run("initdb", "--data-checksums", "--encoding=UTF8", ...logins, "primary");
  const uri = await start("primary", primaryPort);
  const source = [`--host=${HOST}`, `--port=${primaryPort}`, "--username=postgres"];
  await Promise.all(
    STANDBYS.map(async (name, index) => {
      await run("pg_basebackup", ...source, "--write-recovery-conf", "--checkpoint=fast", "-D", name);
      await start(name, standbyPorts[index]);
    }),
  );
  return uri;
}
