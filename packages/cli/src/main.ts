import { CommanderError } from "commander";
import { createProgram } from "./program.ts";
import { note } from "./terminal/output.ts";

const FAILED = 1;
const WRONG_INPUT = 2;

// A reader that has seen enough, such as `head`, or a closed terminal must not cut the work short.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE" && error.code !== "EIO") throw error;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    // Commander has printed the message or the help.
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_INPUT;
  } else {
    // Loaded only now, since its schemas would slow `--help` down.
    const { describeError, HowdahError } = await import("@howdah/contracts");
    note(`error: ${describeError(error)}`);
    const isInput = error instanceof HowdahError && (error.kind === "invalid" || error.kind === "not-found");
    process.exitCode = isInput ? WRONG_INPUT : FAILED;
  }
}
