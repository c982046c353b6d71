import type { Command } from "commander";
import { commandOnInstance, configOption, examples, INSTANCE_HELP, lazy, reportingCommand } from "../command-kit.ts";

export function addSourceCommands(program: Command): void {
  reportingCommand(
    program,
    "drift",
    "list the updates that instances have not had yet; for one, with its manifest diff",
  )
    .argument("[instance]", `${INSTANCE_HELP}; by default all that are outdated`)
    .addHelpText("after", examples("drift", "drift shop --json"))
    .action(lazy(async () => (await import("./drift.ts")).drift));
  reportingCommand(program, "certificates", "list when certificates expire, and warn of CAs that need attention")
    .argument("[instance]", `${INSTANCE_HELP}; by default all`)
    .addHelpText("after", examples("certificates", "certificates shop --json"))
    .action(lazy(async () => (await import("./certificates.ts")).certificates));
  addStemcellCommands(program);
  addReleaseCommands(program);
  addRuntimeConfigCommands(program);
  addTemplateCommands(program);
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
    .action(lazy(async () => (await import("./stemcells.ts")).upload));

  reportingCommand(stemcell, "list", "list the stemcells")
    .addHelpText("after", examples("stemcell list"))
    .action(lazy(async () => (await import("./stemcells.ts")).list));
}

function addReleaseCommands(program: Command): void {
  const release = program
    .command("release")
    .description("upload and list releases, the software that nodes run")
    .addHelpText("after", examples("release list", "release upload monitoring.tgz"));

  reportingCommand(release, "upload", "add a release, whose jobs templates and runtime configs can then name")
    .argument("<path>", "a folder or tarball with release.MF (name, version) and jobs/<job>/bin/run")
    .addHelpText("after", examples("release upload monitoring/", "release upload monitoring.tgz"))
    .action(lazy(async () => (await import("./releases.ts")).upload));

  reportingCommand(release, "install-postgres", "get a major of PostgreSQL and a pgBackRest for it, and offer it")
    .argument("<major>", "such as 17")
    .addOption(configOption())
    .addHelpText("after", examples("release install-postgres 17"))
    .action(lazy(async () => (await import("../install-postgres/install.ts")).installPostgres));

  reportingCommand(release, "add-postgres", "offer another installation of PostgreSQL")
    .argument("<bin-dir>", "the folder that holds postgres and initdb, on the broker's host")
    .addHelpText("after", examples("release add-postgres /opt/postgresql-17.6/bin"))
    .action(lazy(async () => (await import("./releases.ts")).addPostgres));

  reportingCommand(release, "list", "list the releases")
    .addHelpText("after", examples("release list"))
    .action(lazy(async () => (await import("./releases.ts")).list));
}

function addRuntimeConfigCommands(program: Command): void {
  const nameOption = ["--name <name>", "which runtime config", "default"] as const;
  const config = program
    .command("runtime-config")
    .description("manage runtime configs, which put addons beside the nodes")
    .addHelpText("after", examples("runtime-config list", "runtime-config update monitoring.yml --name monitoring"));

  interpolating(config, "update", "add or replace a runtime config; instances that it matches become outdated")
    .argument("<file>", "YAML with releases and addons")
    .option(...nameOption)
    .addHelpText("after", examples("runtime-config update monitoring.yml --name monitoring -l vars.yml -v interval=10"))
    .action(lazy(async () => (await import("./runtime-configs.ts")).update));

  reportingCommand(config, "delete", "remove a runtime config; its addons run until each instance is updated")
    .option(...nameOption)
    .addHelpText("after", examples("runtime-config delete --name monitoring"))
    .action(lazy(async () => (await import("./runtime-configs.ts")).remove));

  reportingCommand(config, "list", "list the runtime configs")
    .addHelpText("after", examples("runtime-config list"))
    .action(lazy(async () => (await import("./runtime-configs.ts")).list));
}

function addTemplateCommands(program: Command): void {
  const template = program
    .command("template")
    .description("show, upload and list the templates that manifests are made from")
    .addHelpText("after", examples("template list", "template show postgresql-cluster"));

  reportingCommand(template, "show", "print a template's source")
    .argument("<name>", "the template's name")
    .addHelpText("after", examples("template show postgresql-cluster > cluster.yml.hbs"))
    .action(lazy(async () => (await import("./templates.ts")).show));

  reportingCommand(template, "upload", "add or replace a template, after trying it on every plan that uses it")
    .argument("<name>", "the name by which plans ask for it")
    .argument("<file>", "the Handlebars source")
    .option("-o, --ops-file <file>", "an ops file to keep with it; repeat it to apply several in order", collect)
    .addHelpText("after", examples("template upload postgresql-cluster cluster.yml.hbs -o more-memory.yml"))
    .action(lazy(async () => (await import("./templates.ts")).upload));

  reportingCommand(template, "list", "list the templates, and the plans that use each")
    .addHelpText("after", examples("template list"))
    .action(lazy(async () => (await import("./templates.ts")).list));
}

function addManifestCommands(program: Command): void {
  commandOnInstance(program, "manifest", "print the manifest that an instance runs, without its secrets")
    .addHelpText("after", examples("manifest shop", "manifest shop --json"))
    .action(lazy(async () => (await import("./manifests.ts")).manifest));

  interpolating(program, "interpolate", "apply ops files and variables to a YAML file; needs no server")
    .argument("<file>", "the manifest, or any other YAML")
    .addHelpText("after", examples("interpolate base.yml -o scale.yml -l vars.yml -v nodes=5"))
    .action(lazy(async () => (await import("./manifests.ts")).interpolate));
}

/** Declares a reporting command that takes ops files and variables, as the bosh CLI does. */
function interpolating(parent: Command, name: string, description: string): Command {
  return reportingCommand(parent, name, description)
    .option("-o, --ops-file <file>", "an ops file; repeat it to apply several in order", collect)
    .option("-l, --vars-file <file>", "a YAML map of variables; a later file wins", collect)
    .option("-v, --var <name=value>", "one variable; wins over the files", collect);
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
