import type { Command } from "commander";
import { examples, lazy } from "../command-kit.ts";

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("show a failover and a forced update on a scratch cluster, in under a minute")
    .addHelpText("after", examples("demo"))
    .action(lazy(async () => (await import("./demo.ts")).demo));
}
