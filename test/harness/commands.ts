import { type ChildProcess, spawn } from "node:child_process";

export interface Ended {
  /** Null when a signal ended it. */
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcess;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  ended: Promise<Ended>;
}

export interface CommandOptions {
  env?: Record<string, string>;
  cwd?: string;
  user?: { uid: number; gid: number };
  /** Standard input; null leaves it open. */
  input?: string | null;
}

export function runToEnd(program: string, args: string[], options: CommandOptions = {}): Promise<Ended> {
  return start(program, args, options).ended;
}

export function start(program: string, args: string[], { env, cwd, user, input = "" }: CommandOptions = {}): Running {
  const child = spawn(program, args, { cwd, ...user, env: { ...neutralEnvironment(), ...env } });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text: string) => {
      output[stream] += text;
    });
  }
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const ended = new Promise<Ended>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, ...output }));
  });
  return { child, output, ended };
}

/** A developer's own settings must not point a test at a real broker or database, nor slow each start of Node.js. */
function neutralEnvironment(): NodeJS.ProcessEnv {
  const personal = /^(HOWDAH_(?!PG_BIN$|PORT_RANGE$)|PG|DATABASE_URL$|REDIS_URL$|NODE_EXTRA_CA_CERTS$)/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !personal.test(name)));
}
