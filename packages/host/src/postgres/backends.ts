// PostgreSQL's processes, as /proc shows them. That needs no query, so it works in any state of the server.
import { readFileSync } from "node:fs";

export interface PostgresProcess {
  pid: number;
  /** What it says that it is doing, such as "postgres: binding_1 app 10.0.0.7(41234) idle". */
  title: string;
}

/** None where the system does not tell. */
export function* childrenOfPostmaster(pid: number): Generator<PostgresProcess> {
  yield* titled(readProc(`${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number));
}

export function* titled(pids: number[]): Generator<PostgresProcess> {
  for (const pid of pids) {
    const title = readProc(`${pid}/cmdline`).replace(/[\0 ]+$/, "");
    // One that only turns a connection away gets no title, and standbys keep knocking during a shutdown.
    if (title.startsWith("postgres: ")) yield { pid, title };
  }
}

/** Apps can make logins of any name. Of those that come over the network, only the replication role is not theirs. */
export function servesApp({ title }: PostgresProcess): boolean {
  if (/^postgres: (.*: )?binding_/.test(title)) return true;
  return / [\w.:%-]+\(\d+\)( |$)/.test(title) && !/^postgres: (.*: )?(walsender|howdah_replication) /.test(title);
}

/**
 * Call it just before an immediate shutdown. In the extended protocol, an autocommit statement's CommandComplete waits
 * in the backend's buffer until the commit is over. PostgreSQL's farewell would send it, and some drivers take that for
 * success. A killed backend sends nothing.
 */
export function killAppBackends(processes: Iterable<PostgresProcess>): void {
  const backends = [...processes].filter(servesApp);
  // The first death has the postmaster tell all others to quit, so they are frozen first.
  for (const signal of ["SIGSTOP", "SIGKILL"] as const) for (const backend of backends) signalBackend(backend, signal);
}

export function signalBackend({ pid }: PostgresProcess, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has just ended.
  }
}

/** It touches no disk, and a shutdown needs the CPU that reading in the background would cost. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}
