import type { Command } from "commander";
import { commandOnInstance, examples, lazy, reportingCommand } from "../command-kit.ts";

const HOST_HELP = "the host's name";

export function addHostCommands(program: Command): void {
  const parent = program
    .command("host")
    .description("add, list, drain or remove the machines that run nodes")
    .addHelpText("after", examples("host add a root@db1 --zone z1", "host list", "host drain a"));

  reportingCommand(parent, "add", "check a machine and add it; new instances then go to hosts")
    .argument("<name>", "lower-case letters, digits and dashes")
    .argument("<address>", "[USER@]ADDRESS[:PORT], for SSH; the user is root unless given, or may use sudo")
    .option("--zone <zone>", "what fails together, such as a rack; z1 by default")
    .option("--identity <file>", "a private key to log in with; by default those of the control plane's user")
    .option("--fingerprint <SHA256:...>", "of the machine's SSH key; by default from known_hosts, or asked")
    .addHelpText(
      "after",
      examples("host add a root@db1 --zone z1", "host add b admin@10.0.0.12:2222 --identity howdah.key"),
    )
    .action(lazy(async () => (await import("./add.ts")).add));

  reportingCommand(parent, "list", "list the hosts, with their states and nodes")
    .addHelpText("after", examples("host list"))
    .action(lazy(async () => (await import("./hosts.ts")).list));

  reportingCommand(parent, "drain", "move a host's nodes to other hosts while apps run")
    .argument("<name>", HOST_HELP)
    .option("--primaries-only", "only switch over, as before a reboot")
    .addHelpText("after", examples("host drain a", "host drain a --primaries-only"))
    .action(lazy(async () => (await import("./hosts.ts")).drain));

  reportingCommand(parent, "undrain", "let a drained host take nodes again")
    .argument("<name>", HOST_HELP)
    .addHelpText("after", examples("host undrain a"))
    .action(lazy(async () => (await import("./hosts.ts")).undrain));

  reportingCommand(parent, "remove", "remove a host that has no nodes, or one that is lost")
    .argument("<name>", HOST_HELP)
    .option("--lost", "it is gone for good: rebuild its nodes on other hosts")
    .addHelpText("after", examples("host remove a", "host remove a --lost"))
    .action(lazy(async () => (await import("./hosts.ts")).remove));

  commandOnInstance(program, "move", "move an instance to hosts, or off drained and lost ones")
    .addHelpText("after", examples("move shop"))
    .action(lazy(async () => (await import("./hosts.ts")).move));
}
