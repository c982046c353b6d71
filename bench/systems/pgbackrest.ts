// One plain PostgreSQL, which an operator backs up and restores with pgBackRest's own commands.
import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { findFreePorts, runProgram } from "../../packages/host/src/index.ts";
import { query } from "../../test/harness/index.ts";
import { stopEverythingIn } from "../scratch.ts";
import { findPostgres, HOST, KEEP_WAL, makeFolder, startDaemon, user } from "./programs.ts";

export interface ByHand {
  uri: string;
  backUp(): Promise<unknown>;
  /** Of the latest backup, until it takes writes. */
  restore(): Promise<void>;
  /** Two at once, until both take connections. */
  cloneStandbys(): Promise<unknown>;
  removeStandbys(): Promise<void>;
}

const STANDBYS = ["first", "second"];

export async function startByHand(scratch: string): Promise<ByHand> {
  const { binDir } = await findPostgres();
  const password = randomUUID();
  const [port, ...standbyPorts] = await findFreePorts(HOST, 3);
  const folder = join(scratch, "by-hand");
  await makeFolder(scratch, "by-hand", { password, "pgbackrest.conf": configuration(folder, port) });
  const common = [`--config=${join(folder, "pgbackrest.conf")}`, "--stanza=bench"];
  const options = { user, cwd: folder, env: { PGPASSWORD: password } };
  const run = (program: string, ...args: string[]): Promise<string> => runProgram(join(binDir, program), args, options);
  const pgBackRest = (...args: string[]): Promise<string> => runProgram("pgbackrest", [...common, ...args], options);
  const uriOf = (at: number | undefined): string => `postgres://postgres:${password}@${HOST}:${at}/postgres`;
  const start = async (name: string, at: number | undefined, readiness: string): Promise<void> => {
    const daemon = startDaemon(join(folder, name), join(binDir, "postgres"), [
      ...["-D", ".", "-h", HOST, "-p", String(at), "--unix_socket_directories=/tmp", "--archive_mode=on"],
      KEEP_WAL,
      `--archive_command=pgbackrest ${common.map((word) => `'${word}'`).join(" ")} archive-push %p`,
    ]);
    await daemon.until(`the ${name} node to start`, async () => (await query(uriOf(at), readiness)).length > 0);
  };
  const startPrimary = (): Promise<void> => start("primary", port, "select where not pg_is_in_recovery()");
  const remove = async (name: string): Promise<void> => {
    await stopEverythingIn(join(folder, name));
    await rm(join(folder, name), { recursive: true });
  };

  const logins = [
    "--auth-host=scram-sha-256",
    "--auth-local=scram-sha-256",
    "--pwfile=password",
    "--username=postgres",
  ];
  await run("initdb", "--data-checksums", "--encoding=UTF8", ...logins, "primary");
  await startPrimary();
  await pgBackRest("stanza-create");
  const source = [`--host=${HOST}`, `--port=${port}`, "--username=postgres"];
  return {
    uri: uriOf(port),
    backUp: () => pgBackRest("backup", "--type=full"),
    async restore() {
      await run("pg_ctl", "stop", "-D", "primary", "--mode=fast");
      await rm(join(folder, "primary"), { recursive: true });
      await pgBackRest("restore", "--type=immediate", "--target-action=promote");
      await startPrimary();
    },
    cloneStandbys: () =>
      Promise.all(
        STANDBYS.map(async (name, index) => {
          await run("pg_basebackup", ...source, "--write-recovery-conf", "--checkpoint=fast", "-D", name);
          await start(name, standbyPorts[index], "select");
        }),
      ),
    removeStandbys: async () => void (await Promise.all(STANDBYS.map(remove))),
  };
}

/** As fast and as safe as the nodes' own. */
function configuration(folder: string, port: number | undefined): string {
  return `[global]
repo1-path=${join(folder, "repository")}
repo1-cipher-type=aes-256-cbc
repo1-cipher-pass=${randomUUID()}
repo1-bundle=y
compress-type=zst
process-max=${Math.min(availableParallelism(), 4)}
start-fast=y
archive-timeout=3600
lock-path=${join(folder, "locks")}
spool-path=${join(folder, "spool")}
log-level-file=off

[bench]
pg1-path=${join(folder, "primary")}
pg1-port=${port}
pg1-socket-path=/tmp
pg1-user=postgres
`;
}
