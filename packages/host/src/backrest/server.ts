// `pgbackrest server`, through which one machine uses a repository folder, or the data folder, of another.
import type { BackRestServer } from "@howdah/contracts";
import { isListening } from "../ports.ts";
import { type ProgramOptions, runProgram } from "../programs.ts";
import { waitFor } from "../wait.ts";
import { asEnvironment, ERRORS_ONLY, errorLine } from "./pgbackrest.ts";

/** The common name of every server's identity. */
export const BACKREST_PEER = "pgbackrest";

const START_TIMEOUT_MS = 20_000;

export interface ServerSetup extends BackRestServer {
  /** If `address` is not one of this machine's. */
  listenAt?: string | undefined;
  identityFile: string;
  lockDir: string;
}

export function serverEnvironment({
  address,
  listenAt,
  port,
  identityFile,
  lockDir,
}: ServerSetup): Record<string, string> {
  return asEnvironment({
    "tls-server-address": listenAt ?? address,
    "tls-server-port": port,
    "tls-server-ca-file": identityFile,
    "tls-server-cert-file": identityFile,
    "tls-server-key-file": identityFile,
    "tls-server-auth": `${BACKREST_PEER}=*`,
    // Each connection reads the settings anew, and would otherwise take those in /etc.
    config: "/dev/null",
    "lock-path": lockDir,
    // A client whose machine has lost power would keep its lock for hours.
    "tcp-keep-alive-idle": 5,
    "tcp-keep-alive-interval": 2,
    "tcp-keep-alive-count": 5,
    ...ERRORS_ONLY,
  });
}

export function serverListens({ address, listenAt, port }: ServerSetup): Promise<boolean> {
  return isListening(listenAt ? "127.0.0.1" : address, port);
}

/** Runs a server for as long as `work` takes. `command` starts pgBackRest. The signal for `work` aborts if the server ends. */
export async function whileServing<T>(
  [program = "", ...args]: string[],
  setup: ServerSetup,
  options: ProgramOptions & { signal: AbortSignal },
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, options.signal]);
  const env = { ...serverEnvironment(setup), ...options.env };
  const serving = runProgram(program, [...args, "server"], { ...options, env, signal, causeIn: errorLine }).then(
    () => over.abort(new Error("pgBackRest's server has been stopped.")),
    (error: unknown) => over.abort(error),
  );
  try {
    const onTimeout = (): Error => new Error(`pgBackRest does not listen at port ${setup.port}.`);
    await waitFor(() => serverListens(setup), { timeoutMs: START_TIMEOUT_MS, signal, onTimeout });
    return await work(signal);
  } finally {
    over.abort();
    await serving;
  }
}
