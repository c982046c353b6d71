import { rm } from "node:fs/promises";
import { HowdahError } from "@howdah/contracts";
import { stopAllDeployments } from "@howdah/deployer";
import { assertKnownFormat, endProcess, exists, waitFor } from "@howdah/host";
import type { CommonOptions } from "../command-kit.ts";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { type ShowStep, withProgress } from "../terminal/interactive.ts";
import { print } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";
import { clearControlDatabaseLeftovers } from "./control-database.ts";
import { tryLock } from "./lock.ts";
import { runningPlanes } from "./planes.ts";
import { DOWN_SIGNAL } from "./teardown.ts";

const UP_GRACE_MS = 30_000;
const LOCK_TIMEOUT_MS = 300_000;

export async function down(options: CommonOptions): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const traces = await explainingAccess(
    dataDir,
    Promise.all([dataDir.lock, dataDir.planes, dataDir.secrets].map(exists)),
  );
  if (!traces.includes(true)) return print(`Nothing to stop: Howdah has never run on ${dataDir.root}.`);
  await assertKnownFormat(dataDir.root);

  await withProgress(async (showStep) => {
    const release = await explainingAccess(dataDir, takeOver(dataDir, showStep));
    try {
      const planes = await runningPlanes(dataDir);
      if (planes.length > 0) showStep("Stopping the brokers and workers");
      await Promise.all(planes.map((plane) => endProcess(plane, DOWN_SIGNAL, UP_GRACE_MS)));
      await rm(dataDir.connection, { force: true });
      showStep("Stopping the databases");
      await Promise.all([stopAllDeployments(dataDir.director), clearControlDatabaseLeftovers(dataDir)]);
    } finally {
      await release();
    }
  });
  print(`Everything on ${dataDir.root} is stopped, and the data is kept. To bring it back: ${suggest(options, "up")}`);
}

/** Ends `up` and takes its lock, so that nothing restarts the nodes while they are being stopped. */
function takeOver({ lock, root }: DataDir, showStep: ShowStep): Promise<() => Promise<void>> {
  const attempt = async (): Promise<(() => Promise<void>) | null> => {
    const result = await tryLock(lock, "down");
    if (!result.holder) return result.release;
    if (result.holder.command === "up") {
      showStep("Stopping the broker");
      await endProcess(result.holder, DOWN_SIGNAL, UP_GRACE_MS);
    }
    return null;
  };
  const onTimeout = (): Error =>
    new HowdahError("conflict", "AlreadyRunning", `Another "howdah down" on ${root} does not finish.`, {
      hint: "End it, and run this again.",
    });
  return waitFor(attempt, { timeoutMs: LOCK_TIMEOUT_MS, onTimeout });
}
