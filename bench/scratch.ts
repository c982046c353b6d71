import { constants } from "node:os";
import { endProcess, signalProcess } from "../packages/host/src/index.ts";
import { createHowdah, type Howdah, processesIn } from "../test/harness/index.ts";

const INTERRUPTS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Leaves no process and no folder, whether `work` ends, fails or is interrupted. */
export async function withScratchHowdah<T>(work: (howdah: Howdah) => Promise<T>): Promise<T> {
  const howdah = await createHowdah({ backups: true });
  let exitCode: number | undefined;
  let interrupt: (signal: NodeJS.Signals) => void = () => {};
  const interrupted = new Promise<never>((_, reject) => {
    interrupt = (signal) => {
      exitCode = 128 + constants.signals[signal];
      reject(new Error("Interrupted."));
    };
  });
  for (const signal of INTERRUPTS) process.on(signal, interrupt);
  try {
    return await Promise.race([work(howdah), interrupted]);
  } finally {
    await stopEverythingIn(howdah.scratch);
    await howdah.dispose();
    if (exitCode) process.exit(exitCode);
    for (const signal of INTERRUPTS) process.off(signal, interrupt);
  }
}

/** PostgreSQL is asked to quit, since a killed one leaves its shared memory behind. What might restart it is killed. */
export async function stopEverythingIn(folder: string): Promise<void> {
  const all = await processesIn(folder);
  const isPostgres = ({ command }: { command: string }): boolean => /^(\S*\/)?postgres\b:?( |$)/.test(command);
  for (const found of all) signalProcess(found, isPostgres(found) ? "SIGCONT" : "SIGKILL");
  const postmasters = all.filter((found) => isPostgres(found) && !found.command.startsWith("postgres:"));
  await Promise.all(postmasters.map((postmaster) => endProcess(postmaster, "SIGQUIT", 10_000)));
}
