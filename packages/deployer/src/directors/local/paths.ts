import { basename, join } from "node:path";
import type { HostRef, NodeRecord, NodeSpec } from "./record.ts";

/** On a host, this takes the place of the Director's folder. */
export const HOST_FOLDER = "/var/lib/howdah-host";

/** The folder of one node or router. The Director owns it; only `logs`, `run` and what else is named belong to the program. */
export interface MachinePaths {
  folder: string;
  /** Disposable: recreating removes it. */
  vm: string;
  config: string;
  run: string;
  logs: string;
}

export interface NodePaths extends MachinePaths {
  /** Persistent. */
  store: string;
  data: string;
  locks: string;
  /** Of the jobs that run beside the agent. */
  jobs: string;
  jobLogs: string;
}

/** These take the deployment's folder on the control plane's machine, and give paths on `host` if there is one. */
export function folderOn(deploymentFolder: string, host: HostRef | null | undefined): string {
  return host ? join(HOST_FOLDER, "deployments", basename(deploymentFolder)) : deploymentFolder;
}

export function routerPaths(deploymentFolder: string, host: HostRef | null = null): MachinePaths {
  return machinePaths(join(folderOn(deploymentFolder, host), "router"));
}

export function nodePaths(deploymentFolder: string, { id, spec, host }: NodeRecord): NodePaths {
  const machine = machinePaths(join(folderOn(deploymentFolder, host), id));
  const store = join(machine.folder, "store");
  const data = join(store, dataFolderName(spec.properties.postgresql.version));
  const [jobs, jobLogs] = [join(machine.folder, "jobs"), join(machine.folder, "job-logs")];
  return { ...machine, store, data, locks: `${data}-locks`, jobs, jobLogs };
}

export function postgresOnHost({ postgres }: Pick<NodeSpec, "postgres">): Record<"folder" | "bin", string> {
  const folder = join(HOST_FOLDER, "postgres", postgres.version);
  return { folder, bin: join(folder, "programs") };
}

export function supervisorPaths(directorFolder: string): Record<"folder" | "program" | "identity" | "log", string> {
  const folder = join(directorFolder, "supervisor");
  const [program, identity] = [join(folder, "supervisor.mjs"), join(folder, "identity.json")];
  return { folder, program, identity, log: join(folder, "supervisor.log") };
}

function dataFolderName(major: number): string {
  return `postgresql${major}`;
}

export function backupLocksFolder(directorFolder: string): string {
  return join(directorFolder, "backup-locks");
}

export function releaseFolder(directorFolder: string, digest: string): string {
  return join(directorFolder, "releases", digest);
}

function machinePaths(folder: string): MachinePaths {
  const vm = join(folder, "vm");
  return { folder, vm, config: join(vm, "config.json"), run: join(vm, "run"), logs: join(folder, "logs") };
}
