import type { Command } from "commander";
import { commandOnInstance, examples, lazy } from "../command-kit.ts";

export function addSiteCommands(program: Command): void {
  const parent = program
    .command("site")
    .description("flip the sites of an instance that has two")
    .addHelpText("after", examples("site flip shop"));

  commandOnInstance(parent, "flip", "make the secondary site the primary one; the uri stays the same")
    .option("--to <site>", "the site's name; nothing happens if it is the primary site already")
    .option("--accept-data-loss", "go ahead although the primary site is down")
    .option("--dry-run", "show the sites and what a flip would lose, and change nothing")
    .option("-y, --yes", "do not ask first on a terminal")
    .addHelpText(
      "after",
      examples("site flip shop --dry-run", "site flip shop", "site flip shop --to z2 --accept-data-loss"),
    )
    .action(lazy(async () => (await import("./flip.ts")).flip));
}
