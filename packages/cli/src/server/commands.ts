import { type Command, InvalidArgumentError, Option } from "commander";
import { type CommonOptions, examples, reportingCommand } from "../command-kit.ts";
import type { UpOptions } from "./up.ts";

export function addServerCommands(program: Command): void {
  program
    .command("up")
    .description("start the broker in the foreground, and bring back every database")
    .option("--port <number>", "the broker's port, 7432 by default; 0 picks a free one", parsePort)
    .addOption(new Option("--config <file>", "settings; by default config.yml in the data dir").env("HOWDAH_CONFIG"))
    .addHelpText("after", examples("up", "up --port 0 --data-dir ./trial", "up --config howdah.yml"))
    .action(async (options: UpOptions) => (await import("./up.ts")).up(options));

  program
    .command("down")
    .description("stop the broker and every database, and keep the data")
    .addHelpText("after", examples("down", "down --data-dir ./trial"))
    .action(async (options: CommonOptions) => (await import("./down.ts")).down(options));

  reportingCommand(program, "installations", "list the PostgreSQL versions on this machine")
    .addHelpText("after", examples("installations"))
    .action(async (options: CommonOptions) => (await import("./installations.ts")).listInstallations(options));
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("A port is a whole number from 0 to 65535.");
}
