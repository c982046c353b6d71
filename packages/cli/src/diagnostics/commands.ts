import type { Command } from "commander";
import { commandOnInstance, examples, lazy } from "../command-kit.ts";

const NODE = ["--node <node>", "a node's id or index; by default all"] as const;

export function addDiagnosticCommands(program: Command): void {
  commandOnInstance(program, "logs", "show PostgreSQL's log, merged from all nodes")
    .option(...NODE)
    .option("--since <time>", "all entries from a time with its zone, or of the last 30s, 10m, 2h or 1d")
    .option("--level <level>", '"warning" or "error": leave out what is less grave')
    .option("--limit <number>", "how many of the latest entries, 500 by default; with --since, how many of the first")
    .option("-f, --follow", "go on printing new entries; with --json, one object on each line")
    .addHelpText("after", examples("logs shop --since 10m", "logs shop --level error --follow"))
    .action(lazy(async () => (await import("./logs.ts")).logs));

  commandOnInstance(program, "sessions", "show the apps' sessions and who blocks whom")
    .option(...NODE)
    .option("--end <pid>", "end that session, which rolls back its open transaction")
    .addHelpText("after", examples("sessions shop", "sessions shop --end 4711"))
    .action(lazy(async () => (await import("./activity.ts")).sessions));

  commandOnInstance(program, "queries", "show the apps' costliest queries")
    .option(...NODE)
    .option("--limit <number>", "how many, 50 by default")
    .option("--reset", "start counting anew")
    .addHelpText("after", examples("queries shop --limit 10", "queries shop --reset"))
    .action(lazy(async () => (await import("./activity.ts")).queries));
}
