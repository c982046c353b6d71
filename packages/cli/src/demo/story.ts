import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describeError, HowdahError, type InstanceStatus, instanceDrift, instanceStatus } from "@howdah/contracts";
import { identify, signalProcess, waitFor } from "@howdah/host";
import { print, shellWord } from "../terminal/output.ts";
import type { Stage } from "./stage.ts";
import { countMissing, createTable, longestGapS, startWriter, type Writer } from "./writer.ts";

interface Scene {
  stage: Stage;
  uri: string;
  writer: Writer;
  signal: AbortSignal;
}

const STEMCELL = "name: howdah-host\noperating_system: host\nversion: 1000\n";
const WRITES_AROUND = 50;
const PATIENCE_MS = 60_000;

export async function tellStory(stage: Stage, signal: AbortSignal): Promise<void> {
  heading("Create a cluster, and write to it");
  const startedAtMs = performance.now();
  await show(stage, ["create", "shop", "--plan", "cluster"]);
  say(`It was ready after ${secondsSince(startedAtMs)}.`);
  const uri = (await stage.run(["bind", "shop"])).trim();
  await createTable(uri);
  const writer = startWriter([uri], signal);
  try {
    const scene = { stage, uri, writer, signal };
    await killPrimary(scene);
    await forceUpdate(scene);
  } finally {
    await writer.stop();
  }
}

async function killPrimary(scene: Scene): Promise<void> {
  const { stage, writer } = scene;
  await writer.writes(WRITES_AROUND);
  const before = await healthyStatus(scene);
  say(`An app has written ${writer.acknowledged.length} rows through the binding's uri, and goes on writing.`);

  heading(`Kill the primary, ${before.primary}`);
  const victim = before.nodes.find(({ id }) => id === before.primary);
  const pids = [victim?.agent_pid, victim?.postgres_pid].filter((pid) => typeof pid === "number");
  print(`$ kill -9 ${pids.join(" ")}`);
  await underWrites(scene, async () => {
    for (const target of pids.map(identify)) if (target) signalProcess(target, "SIGKILL");
  });
  await healthyStatus(scene);
  await show(stage, ["status", "shop"], { whole: true });
}

async function forceUpdate(scene: Scene): Promise<void> {
  const { stage } = scene;
  heading("The operator uploads a new stemcell");
  await writeFile(join(stage.folder, "stemcell.MF"), STEMCELL);
  await show(stage, ["stemcell", "upload", "stemcell.MF"]);
  await show(stage, ["drift"]);

  heading("The developer blocks maintenance, so an update is refused");
  await show(stage, ["maintenance", "block", "shop"]);
  const update = ["update", "shop", "-c", '{"work_mem": "8MB"}'];
  const refusal = await show(stage, update).then(() => "", describeError);
  if (!refusal.includes("force_update")) throw failed(`The update was not refused for the block. ${refusal}`);
  say(refusal.replace(/^.*?error: /s, "error: "));

  heading("The operator forces the update, one node at a time");
  await underWrites(scene, () => show(stage, ["errand", "force_deployment_updater"], { whole: true }));
  const pending = (await stage.json(instanceDrift.array(), ["drift"])).flatMap((each) => each.available_updates);
  say(`Updates still pending: ${pending.length}.`);
}

/** Reports what the app has noticed of `event`. */
async function underWrites({ uri, writer }: Scene, event: () => Promise<void>): Promise<void> {
  const first = writer.acknowledged.length - 1;
  await event();
  await writer.writes(WRITES_AROUND);
  const writes = [...writer.acknowledged];
  const lost = await countMissing(uri, writes);
  const gapS = longestGapS(writes.slice(first)).toFixed(2);
  say(`Writes paused for ${gapS} s at most. Of ${writes.length} acknowledged rows, ${lost} are lost.`);
  if (lost > 0) throw failed("Acknowledged rows were lost.");
}

/** `status` fails while the instance is unhealthy. */
function healthyStatus({ stage, signal }: Scene): Promise<InstanceStatus> {
  const look = (): Promise<InstanceStatus | null> => stage.json(instanceStatus, ["status", "shop"]).catch(() => null);
  return waitFor(look, {
    timeoutMs: PATIENCE_MS,
    signal,
    onTimeout: () => failed("The cluster does not get healthy."),
  });
}

/** Without `whole`, leaves out the advice that follows a command's result. */
async function show(stage: Stage, args: string[], { whole = false } = {}): Promise<void> {
  print(`$ howdah ${args.map(shellWord).join(" ")}`);
  const output = await stage.run(args);
  say(whole ? output : (output.split("\n\n")[0] ?? ""));
}

function heading(text: string): void {
  print(`\n# ${text}`);
}

function say(text: string): void {
  print(text.trim().replace(/^(?=.)/gm, "  "));
}

export function secondsSince(startedAtMs: number): string {
  return `${((performance.now() - startedAtMs) / 1000).toFixed(1)} s`;
}

function failed(message: string): HowdahError {
  return new HowdahError("failed", "DemoFailed", message);
}
