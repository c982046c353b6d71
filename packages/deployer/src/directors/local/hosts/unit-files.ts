// The systemd units that run a deployment on a host, and their names.
import { join, relative } from "node:path";
import type { NodeLimits } from "@howdah/contracts";
import { HOST_FOLDER } from "../paths.ts";

/** Settings for one start of a unit. They are gone before systemd restarts it. */
export const FIRST_START_FOLDER = "/run/howdah-host";
/** The programs that Howdah has brought come first. */
export const UNIT_PATH = `${HOST_FOLDER}/bin:/usr/local/bin:/usr/bin:/bin`;

export interface Service {
  kind: "agent" | "router" | "job";
  name: string;
  deployment: string;
  /** The only one that it may write to. */
  folder: string;
  /** A path that Howdah makes once all else is in place. On a wiped volume the unit stays down, and so is seen to be missing. */
  needs: string;
  command: string[];
  limits: NodeLimits;
  /** Such as `append:/path`. */
  output: string;
  cwd?: string;
}

const BY_KIND: Record<Service["kind"], string[]> = {
  // A primary that came back at once would compete in the election, and keep apps waiting for its crash recovery.
  agent: ["Restart=always", "RestartSec=3", "KillMode=mixed", "TimeoutStopSec=30"],
  router: ["Restart=always", "RestartSec=200ms", "TimeoutStopSec=5"],
  job: ["Restart=on-failure", "RestartSec=3", "TimeoutStopSec=5"],
};
/** The agent and the router feed it: see `feedWatchdog`. */
const WATCHDOG = ["WatchdogSec=8", "WatchdogSignal=SIGKILL", "NotifyAccess=all"];
const SANDBOX = [
  "NoNewPrivileges=yes",
  "ProtectSystem=strict",
  "ReadOnlyPaths=/run",
  "ProtectHome=yes",
  "ProtectProc=invisible",
  "PrivateTmp=yes",
  // These two also free the shared memory of a PostgreSQL that was killed.
  "PrivateIPC=yes",
  "TemporaryFileSystem=/dev/shm:mode=1777",
  "UMask=0077",
];

/** Also the name of its slice, and how the names of its units begin. */
export function userOf(deployment: string): string {
  return `howdah-${deployment.replace(/^howdah-/, "")}`;
}

/** Such as `howdah-e751b0138d73b939.pg0-a43480`, without `.service`. A router's has a version and a time after that. */
export function unitOf(folder: string): string {
  const [deployment = "", ...rest] = relative(join(HOST_FOLDER, "deployments"), folder).split("/");
  return [userOf(deployment), ...rest.map((part) => part.replace(/[^\w-]/g, "_"))].join(".");
}

export function limitSettings({ memory_mb, cpus }: NodeLimits): string[] {
  return [
    `MemoryMax=${memory_mb}M`,
    "MemorySwapMax=0",
    ...(cpus ? [`CPUQuota=${Math.round(cpus * 100)}%`] : []),
    // Some MB go to each process, so the memory is used up first.
    `TasksMax=${Math.max(memory_mb * 2, 1024)}`,
  ];
}

export function renderService(service: Service): string {
  const { kind, name, deployment, folder, needs, command, limits, output, cwd = "/" } = service;
  const lines = [
    "[Unit]",
    `Description=Howdah ${kind} of ${deployment}`,
    "Wants=network-online.target",
    "After=network-online.target",
    `RequiresMountsFor=${HOST_FOLDER}`,
    `ConditionPathExists=${needs}`,
    "StartLimitIntervalSec=0",
    "",
    "[Service]",
    "Type=exec",
    `User=${userOf(deployment)}`,
    `Slice=${userOf(deployment)}.slice`,
    `WorkingDirectory=${cwd}`,
    `Environment=LC_ALL=C PATH=${UNIT_PATH}`,
    `EnvironmentFile=-${kind === "job" ? join(folder, "environment") : join(FIRST_START_FOLDER, name)}`,
    `ExecStart=${command.map(quoteWord).join(" ")}${kind === "job" ? "" : " $FIRST_ARGS"}`,
    `StandardOutput=${output}`,
    "StandardError=inherit",
    ...BY_KIND[kind],
    ...(kind === "job" ? [] : WATCHDOG),
    // PostgreSQL recovers by itself from the loss of one backend.
    "OOMPolicy=continue",
    "LimitNOFILE=65536",
    ...limitSettings(limits),
    ...SANDBOX,
    `ReadWritePaths=${folder}`,
    "",
    "[Install]",
    "WantedBy=multi-user.target",
  ];
  return `${lines.join("\n")}\n`;
}

/** For `EnvironmentFile`. */
export function renderEnvironment(env: Record<string, string>): string {
  return Object.entries(env)
    .map(([name, value]) => `${name}="${value.replace(/["\\$`]/g, "\\$&")}"\n`)
    .join("");
}

/** systemd would expand `%` and `$` even within quotes. */
function quoteWord(word: string): string {
  return JSON.stringify(word).replace(/[%$]/g, "$&$&");
}
