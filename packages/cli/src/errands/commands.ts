import type { RolloutErrand } from "@howdah/contracts";
import { type Command, InvalidArgumentError, Option } from "commander";
import { examples, lazy, reportingCommand } from "../command-kit.ts";
import type { RolloutFlags } from "./rollout.ts";

const RUN_HELP = "the run's id, or the start of it";
const BY_HELP = "who is asking, for the record; by default your login and host";

export function addErrandCommands(program: Command): void {
  const errand = program
    .command("errand")
    .description("run a job over all instances")
    .addHelpText("after", examples("errand deployment-updater --dry-run", "errand deployment-updater", "errand list"));

  addRollout(errand, "deployment-updater", "update the outdated instances, as their blocks and windows allow");
  addRollout(errand, "force_deployment_updater", "update them now, whatever their blocks and windows say");

  reportingCommand(errand, "templates-uploader", "make the shipped and configured templates the current ones")
    .addHelpText("after", examples("errand templates-uploader"))
    .action(lazy(async () => (await import("../sources/templates.ts")).uploadShippedTemplates));

  reportingCommand(errand, "orphan-deployments", "list deployments that belong to no instance; exits with 10 if any")
    .addHelpText("after", examples("errand orphan-deployments", "errand orphan-deployments --json"))
    .action(lazy(async () => (await import("./orphans.ts")).listOrphans));

  reportingCommand(errand, "register-broker", "register the broker with Cloud Foundry, or update it there")
    .argument("<file>", "YAML with the keys cf and service_broker")
    .addHelpText("after", examples("errand register-broker registration.yml"))
    .action(lazy(async () => (await import("./register-broker.ts")).registerBroker));

  addRunCommands(errand);
}

function addRollout(errand: Command, name: RolloutErrand, description: string): void {
  const type = new Option("--instance-type <type>", "which instances to take; outdated by default");
  const strategy = new Option("--strategy <strategy>", "do the least that is needed (the default), or recreate");
  reportingCommand(errand, name, description)
    .addOption(type.choices(["outdated", "provisioned", "failed"]))
    .addOption(strategy.choices(["update", "recreate"]))
    .option("--max-in-parallel <number>", "how many instances at a time; 1 unless the settings differ", parseCount)
    .option("--canaries <number>", "how many must succeed first; 1 unless the settings differ", parseCount)
    .option("--org <org>", "only the instances of this organization, by name or GUID")
    .option("--space <space>", "only the instances of this space, by name or GUID")
    .option("--dry-run", "say what would happen, and change nothing")
    .option("--by <name>", BY_HELP)
    .addHelpText(
      "after",
      examples(
        `errand ${name} --dry-run`,
        `errand ${name} --canaries 2 --max-in-parallel 4`,
        `errand ${name} --instance-type provisioned --strategy recreate --org acme`,
      ),
    )
    .action(async (flags: RolloutFlags) => (await import("./rollout.ts")).rollOut(name, flags));
}

function addRunCommands(errand: Command): void {
  reportingCommand(errand, "list", "list the runs of the two updaters, the newest first")
    .addHelpText("after", examples("errand list"))
    .action(lazy(async () => (await import("./runs.ts")).list));

  reportingCommand(errand, "show", "show what a run has done with each instance")
    .argument("[run]", `${RUN_HELP}; by default the newest`)
    .addHelpText("after", examples("errand show", "errand show 3f2a9c1e --json"))
    .action(lazy(async () => (await import("./runs.ts")).show));

  reportingCommand(errand, "cancel", "stop a run after the updates under way, and drop those it has scheduled")
    .argument("[run]", `${RUN_HELP}; by default the one in progress`)
    .option("--by <name>", BY_HELP)
    .addHelpText("after", examples("errand cancel", "errand cancel 3f2a9c1e"))
    .action(lazy(async () => (await import("./runs.ts")).cancel));
}

function parseCount(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}
