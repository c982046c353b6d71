import type { ChildProcess } from "node:child_process";
import { access, constants } from "node:fs/promises";
import { describeError, errorCode, type Hook, type HookProperties, type HookRun } from "@howdah/contracts";
import { signalGroup, spawnBound } from "@howdah/host";

export type Ending = Pick<HookRun, "outcome" | "exit_code" | "output">;

const OUTPUT_KEPT = 2000;
/** For a program such as sudo to pass SIGTERM on, and for the last output to arrive. */
const GRACE_MS = 250;
/** Shorter values, such as "1" or "eth0", are no secrets, and hiding them would garble the output. */
const SHORTEST_SECRET = 6;

/** Never throws, and returns soon after the time limit whatever the program does. Its process group ends with it. */
export function execute(hook: Hook, facts: Record<string, string>, signal?: AbortSignal): Promise<Ending> {
  if (signal?.aborted) return Promise.resolve({ outcome: "cancelled", exit_code: null, output: "" });
  return supervise(hook, facts, signal).catch((error: unknown) => ({
    outcome: "failed",
    exit_code: null,
    output: describeError(error),
  }));
}

/** A sentence for each hook whose program this user cannot run. A fence should not be found out by a failover. */
export async function findUnrunnable(hooks: HookProperties): Promise<string[]> {
  const problems: string[] = [];
  for (const [name, hook] of Object.entries(hooks)) {
    await access(hook?.command[0] ?? "", constants.X_OK).catch((error: unknown) => {
      const cause = errorCode(error) === "ENOENT" ? "does not exist" : "may not be run by the agent's user";
      problems.push(`The program of the hook ${name} ${cause}.`);
    });
  }
  return problems;
}

async function supervise(hook: Hook, facts: Record<string, string>, signal?: AbortSignal): Promise<Ending> {
  const [program = "", ...args] = hook.command;
  const env = { ...hook.env, ...facts };
  const child = spawnBound(program, args, { env, stdio: ["ignore", "pipe", "pipe"], deathSignal: "SIGKILL" });
  const output = collectOutput(child, Object.values(hook.env));
  const exited = new Promise((resolve) => child.on("exit", resolve));
  const closed = new Promise((resolve) => child.on("close", resolve));

  const outcome = await awaitOutcome(child, hook.timeout_ms, signal);
  const exit_code = child.exitCode;
  signalGroup(child, "SIGTERM");
  await withinGrace(exited);
  signalGroup(child, "SIGKILL");
  // A process that has left the group may hold the pipes open for good.
  await withinGrace(closed);
  for (const stream of [child.stdout, child.stderr]) stream?.destroy();
  return { outcome, exit_code, output: output() };
}

function awaitOutcome(child: ChildProcess, timeoutMs: number, signal?: AbortSignal): Promise<Ending["outcome"]> {
  return new Promise((resolve, reject) => {
    const end = (outcome: Ending["outcome"]): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      resolve(outcome);
    };
    const cancel = (): void => end("cancelled");
    const timer = setTimeout(() => end("timed out"), timeoutMs);
    signal?.addEventListener("abort", cancel);
    child.on("error", reject).on("exit", (code) => end(code === 0 ? "succeeded" : "failed"));
  });
}

function collectOutput(child: ChildProcess, values: string[]): () => string {
  const secrets = values.filter(({ length }) => length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
  const margin = secrets[0]?.length ?? 0;
  let tail = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text: string) => {
      tail = (tail + text).slice(-OUTPUT_KEPT - margin);
    });
  }
  // Masks keep the length, so a secret that was cut in two lies within the margin, and goes with it.
  const mask = (text: string, secret: string): string => text.replaceAll(secret, "\0".repeat(secret.length));
  return () => secrets.reduce(mask, tail).slice(-OUTPUT_KEPT).replace(/\0+/g, "<redacted>").trim();
}

function withinGrace(event: Promise<unknown>): Promise<unknown> {
  return Promise.race([event, new Promise((resolve) => setTimeout(resolve, GRACE_MS))]);
}
