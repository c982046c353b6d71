import type { Command } from "commander";
import { configOption, examples, lazy, portOption, reportingCommand } from "../command-kit.ts";
import type { RunOptions } from "./run.ts";

export function addServerCommands(program: Command): void {
  const port = portOption();
  const config = configOption();

  program
    .command("up")
    .description("start the broker in the foreground, and bring back every database")
    .addOption(port)
    .addOption(config)
    .addHelpText("after", examples("up", "up --port 0 --data-dir ./trial", "up --config howdah.yml"))
    .action(async (options: RunOptions) => (await import("./run.ts")).run("up", options));

  program
    .command("serve")
    .description("start a broker that only answers requests, on the control database at DATABASE_URL")
    .addOption(port)
    .addOption(config)
    .addHelpText("after", examples("serve --config howdah.yml", "serve --config howdah.yml --port 7433"))
    .action(async (options: RunOptions) => (await import("./run.ts")).run("serve", options));

  program
    .command("worker")
    .description("start a worker that carries out what the brokers accept")
    .addOption(config)
    .addHelpText("after", examples("worker --config howdah.yml"))
    .action(async (options: RunOptions) => (await import("./run.ts")).run("worker", options));

  program
    .command("down")
    .description("stop the broker and every database, and keep the data")
    .addHelpText("after", examples("down", "down --data-dir ./trial"))
    .action(lazy(async () => (await import("./down.ts")).down));

  reportingCommand(program, "installations", "list the PostgreSQL versions on this machine")
    .addHelpText("after", examples("installations"))
    .action(lazy(async () => (await import("./installations.ts")).listInstallations));

  reportingCommand(program, "doctor", "check that this machine can run Howdah, and say what to fix")
    .addOption(portOption())
    .addOption(configOption())
    .addHelpText("after", examples("doctor", "doctor --config howdah.yml --json"))
    .action(lazy(async () => (await import("../doctor/doctor.ts")).doctor));

  program
    .command("demo")
    .description("show a failover and a forced update on a scratch cluster, in under a minute")
    .addHelpText("after", examples("demo"))
    .action(lazy(async () => (await import("../demo/demo.ts")).demo));
}
