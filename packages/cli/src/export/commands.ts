import { type Command, Option } from "commander";
import { examples, INSTANCE_HELP, lazy } from "../command-kit.ts";

export function addExportCommand(program: Command): void {
  const format = new Option("--format <format>", "plain is SQL for psql; custom is for pg_restore");
  program
    .command("export")
    .description("write a pg_dump of an instance's database")
    .argument("<instance>", INSTANCE_HELP)
    .option("-o, --output <file>", "a new file, which appears only when whole; by default standard output")
    .addOption(format.choices(["plain", "custom"]).default("plain"))
    .addHelpText("after", examples("export shop -o shop.sql", "export shop --format custom -o shop.dump"))
    .action(lazy(async () => (await import("./export.ts")).exportDatabase));
}
