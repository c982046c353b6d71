import { availableParallelism, cpus, loadavg, release, totalmem, type } from "node:os";
import { runProgram } from "../packages/host/src/index.ts";
import { findPostgres, PATH } from "./systems/programs.ts";

/** What a reader needs to judge the figures: the hardware, how busy it was, and each program's version. */
export async function describeMachine(): Promise<string> {
  const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const load = `load ${loadavg()[0]?.toFixed(2)} at the start`;
  const versions = [
    `Node.js ${process.versions.node}`,
    `PostgreSQL ${(await findPostgres()).version}`,
    `Patroni ${await versionOf("patroni", "--version")}`,
    `etcd ${await versionOf("etcd", "--version")}`,
    `HAProxy ${await versionOf("haproxy", "-v")}`,
  ];
  return `${hardware}, ${type()} ${release()}, ${load}; ${versions.join(", ")}`;
}

async function versionOf(program: string, flag: string): Promise<string> {
  const output = await runProgram(program, [flag], { env: { PATH } }).catch(() => "");
  return /\d+\.\d+\.\d+/.exec(output)?.[0] ?? "missing";
}
