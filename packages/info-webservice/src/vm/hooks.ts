// agent hook NAME [ARGUMENT] --config FILE --patience SECONDS [--user UID:GID] [--newest]

import { basename } from "node:path";
import { parseArgs } from "node:util";
import { type AgentConfig, describeError, HowdahError } from "@howdah/contracts";
import { becomeUser } from "@howdah/host";
import { nodesAtLeast } from "@howdah/quorum";
import { uploadByHand } from "../archive/by-hand.ts";
import { readConfig } from "../config.ts";
import { look } from "./agents.ts";
import { drain } from "./drain.ts";
import { purposeOf } from "./judge-drain.ts";
import { preflight } from "./preflight.ts";
import { postDeploy, postStart } from "./start.ts";
import { tell } from "./tell.ts";
import { clusterOf, describeNodes, ownStatus, primaryOf } from "./view.ts";

const HOOKS = new Map<string, (config: AgentConfig, patienceMs: number) => Promise<void>>([
  ["pre-start", preflight],
  ["post-start", postStart],
  ["post-deploy", postDeploy],
  ["status", printStatus],
]);

export async function runHook(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      config: { type: "string", default: "" },
      patience: { type: "string" },
      user: { type: "string" },
      newest: { type: "boolean", default: false },
    },
  });
  const [name = "", argument = ""] = positionals;
  const patienceMs = Number(values.patience) * 1000;
  if (!(patienceMs > 0)) throw new HowdahError("invalid", "BadUsage", "--patience takes a number of seconds.");
  becomeUser(values.user);
  if (name === "drain") {
    // No agent runs on a config that cannot be read, and the deploy that repairs it must get through.
    const config = await readConfig(values.config).catch((error: unknown) => tell(describeError(error)));
    if (config) await drain(config, purposeOf(argument, process.env), patienceMs);
    return;
  }
  if (name === "archive-wal") return archiveWal(await readConfig(values.config), argument, values.newest);
  const hook = HOOKS.get(name);
  if (!hook)
    throw new HowdahError(
      "invalid",
      "BadUsage",
      `The hooks are ${[...HOOKS.keys(), "drain", "archive-wal"].join(", ")}.`,
    );
  await hook(await readConfig(values.config), patienceMs);
}

/** This node's status as JSON, and a line on each node for people. It exits with 1 unless all of them work. */
async function printStatus(config: AgentConfig): Promise<void> {
  const view = await look(config);
  const primary = primaryOf(view);
  console.log(JSON.stringify(ownStatus(view), null, 2));
  console.error([`Primary: ${primary?.id ?? "none"}`, ...describeNodes(view)].join("\n"));
  if (nodesAtLeast(clusterOf(view), "replicating").length < config.members.length) process.exitCode = 1;
}

async function archiveWal(config: AgentConfig, path: string, isNewest: boolean): Promise<void> {
  const primary = primaryOf(await look(config));
  if (primary) {
    throw new HowdahError("refused", "PrimaryServes", `${primary.id} serves as the primary, and archives by itself.`, {
      hint: "Stop every node first.",
    });
  }
  console.error(await uploadByHand(config, basename(path), { isNewest }));
}
