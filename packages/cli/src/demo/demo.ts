import { HowdahError } from "@howdah/contracts";
import { print } from "../terminal/output.ts";
import { Stage } from "./stage.ts";
import { secondsSince, tellStory } from "./story.ts";

export async function demo(): Promise<void> {
  const startedAtMs = performance.now();
  const interrupted = new AbortController();
  const interrupt = (): void =>
    interrupted.abort(new HowdahError("failed", "Interrupted", "The demo was interrupted."));
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, interrupt);

  const stage = await Stage.build(interrupted.signal);
  try {
    print(`Starting a Howdah of its own in ${stage.folder}. Every figure below is measured as it runs.`);
    await stage.up();
    await tellStory(stage, interrupted.signal);
  } finally {
    await stage.remove();
    print(`\nStopped it all, and removed ${stage.folder}.`);
  }
  print(`The demo took ${secondsSince(startedAtMs)}. For a Howdah to keep, run "howdah up".`);
}
