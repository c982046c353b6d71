import { basename } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { type ProgramOptions, spawnBound } from "./programs.ts";

/**
 * Gives a program's output at the reader's pace. It ends only when the program has succeeded, and otherwise throws.
 * The program is killed when the reader stops, or on `signal`.
 */
export async function* streamProgram(
  program: string,
  args: string[],
  options: ProgramOptions & { signal?: AbortSignal | undefined; goodCodes?: number[] } = {},
): AsyncGenerator<Buffer> {
  const { signal, goodCodes = [0] } = options;
  signal?.throwIfAborted();
  const child = spawnBound(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"], deathSignal: "SIGKILL" });
  const kill = (): void => void child.kill("SIGKILL");
  signal?.addEventListener("abort", kill);
  let complaints = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    complaints = (complaints + text).slice(0, 2000);
  });
  const failure = new Promise<string | null>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (code, killedBy) =>
      resolve(goodCodes.includes(code ?? -1) ? null : (killedBy ?? `exit code ${code}`)),
    );
  });
  try {
    yield* child.stdout ?? [];
    const ending = await failure;
    signal?.throwIfAborted();
    if (ending === null) return;
    const firstWords = complaints.trim().split("\n").slice(0, 2).join(" ");
    throw new HowdahError("failed", "ProgramFailed", `${basename(program)} failed (${ending}): ${firstWords}`);
  } finally {
    signal?.removeEventListener("abort", kill);
    kill();
  }
}
