import type { Command } from "commander";
import { type CommonOptions, examples, INSTANCE_HELP, reportingCommand } from "../command-kit.ts";
import type { InterpolateOptions } from "./manifests.ts";

export function addSourceCommands(program: Command): void {
  reportingCommand(program, "drift", "list the updates that instances have not had yet")
    .argument("[instance]", `${INSTANCE_HELP}; by default all that are outdated`)
    .addHelpText("after", examples("drift", "drift shop --json"))
    .action(async (name: string | undefined, options: CommonOptions) =>
      (await import("./drift.ts")).drift(name, options),
    );
  addStemcellCommands(program);
  addManifestCommands(program);
}

function addStemcellCommands(program: Command): void {
  const stemcell = program
    .command("stemcell")
    .description("upload and list stemcells, the base that nodes run on")
    .addHelpText("after", examples("stemcell list", "stemcell upload stemcell.MF"));

  reportingCommand(stemcell, "upload", "add a stemcell; a higher version makes instances outdated")
    .argument("<path>", "a stemcell.MF (name, operating_system, version), or a folder or tarball that holds one")
    .addHelpText("after", examples("stemcell upload stemcell.MF", "stemcell upload stemcell.tgz"))
    .action(async (path: string, options: CommonOptions) => (await import("./stemcells.ts")).upload(path, options));

  reportingCommand(stemcell, "list", "list the stemcells")
    .addHelpText("after", examples("stemcell list"))
    .action(async (options: CommonOptions) => (await import("./stemcells.ts")).list(options));
}

function addManifestCommands(program: Command): void {
  reportingCommand(program, "manifest", "print the manifest that an instance runs, without its secrets")
    .argument("<instance>", INSTANCE_HELP)
    .addHelpText("after", examples("manifest shop", "manifest shop --json"))
    .action(async (name: string, options: CommonOptions) => (await import("./manifests.ts")).manifest(name, options));

  reportingCommand(program, "interpolate", "apply ops files and variables to a YAML file; needs no server")
    .argument("<file>", "the manifest, or any other YAML")
    .option("-o, --ops-file <file>", "an ops file; repeat it to apply several in order", collect)
    .option("-l, --vars-file <file>", "a YAML map of variables; a later file wins", collect)
    .option("-v, --var <name=value>", "one variable; wins over the files", collect)
    .addHelpText("after", examples("interpolate base.yml -o scale.yml -l vars.yml -v nodes=5"))
    .action(async (file: string, options: InterpolateOptions) =>
      (await import("./manifests.ts")).interpolate(file, options),
    );
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
