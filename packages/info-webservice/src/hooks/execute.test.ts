import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { execute, findUnrunnable } from "./execute.ts";

const shell = (script, more = {}) => ({ command: ["/bin/sh", "-c", script], env: {}, timeout_ms: 20_000, ...more });

/** An orphan that nobody has reaped yet counts as ended. */
function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

test("arguments and facts arrive as they are, and none of the agent's environment does", async () => {
  vi.stubEnv("PGPASSWORD", "the agent's own");
  const hook = shell('printf "%s|%s|%s" "$0" "$HOWDAH_CAUSE" "$PGPASSWORD"; exit 3');
  hook.command.push("$(id); 'x'");

  const ending = await execute(hook, { HOWDAH_CAUSE: "`id`" }).finally(() => vi.unstubAllEnvs());

  expect(ending).toEqual({ outcome: "failed", exit_code: 3, output: "$(id); 'x'|`id`|" });
});

test("the time limit ends the whole process group, also when it ignores SIGTERM", async () => {
  const ending = await execute(shell('trap "" TERM; sleep 60 & echo $!; wait', { timeout_ms: 2000 }), {});

  expect(ending).toMatchObject({ outcome: "timed out", exit_code: null, output: expect.stringMatching(/^\d+$/) });
  await expect.poll(() => isRunning(ending.output), { timeout: 10_000 }).toBe(false);
});

test("a hook that is no longer needed is cancelled", async () => {
  expect(await execute(shell("sleep 60"), {}, AbortSignal.timeout(50))).toMatchObject({ outcome: "cancelled" });
});

test("only the end of the output is kept, and no part of a value of env", async () => {
  const env = { TOKEN: "s3cr3t-s3cr3t", DEVICE: "eth0" };
  const script = 'for n in $(seq 5000); do printf "%s " "$TOKEN"; done; echo "$DEVICE"';

  const { output } = await execute(shell(script, { env }), {});

  expect(output).toMatch(/^(<redacted> )+eth0$/);
  expect(output.length).toBeLessThan(2100);
});

test("a program that is missing fails, and is found out beforehand", async () => {
  const hook = shell("", { command: ["/nonexistent/fence"] });

  expect(await execute(hook, {})).toMatchObject({ outcome: "failed", output: expect.stringContaining("/nonexistent") });
  expect(await findUnrunnable({ fence: hook, post_promotion: shell("") })).toEqual([
    "The program of the hook fence does not exist.",
  ]);
});
