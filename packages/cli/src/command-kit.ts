import { type Command, InvalidArgumentError, Option } from "commander";

/** What every command's code is given, beside its own options. */
export interface CommonOptions {
  dataDir?: string;
  json?: boolean;
}

/** For the commands that take `configOption`. */
export interface ConfigOptions extends CommonOptions {
  config?: string;
}

export const INSTANCE_HELP = "the instance's name or id";

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  howdah ${line}`).join("\n")}`;
}

/** Declares a command that prints a result, and so takes `--json`. */
export function reportingCommand(parent: Command, name: string, description: string): Command {
  return parent.command(name).description(description).option("--json", "print only JSON on standard output");
}

/** Declares a reporting command whose first argument is an instance. */
export function commandOnInstance(parent: Command, name: string, description: string): Command {
  return reportingCommand(parent, name, description).argument("<instance>", INSTANCE_HELP);
}

/** An action whose code is loaded only when it runs. That function gets the arguments in order, and then the options. */
export function lazy<Args extends unknown[]>(
  load: () => Promise<(...args: Args) => Promise<void>>,
): (...args: Args) => Promise<void> {
  return async (...args) => (await load())(...args);
}

export function configOption(help = "settings; by default config.yml in the data dir"): Option {
  return new Option("--config <file>", help).env("HOWDAH_CONFIG");
}

export function portOption(): Option {
  return new Option("--port <number>", "the broker's port, 7432 by default; 0 picks a free one").argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
    throw new InvalidArgumentError("A port is a whole number from 0 to 65535.");
  });
}
