// What each task of contracts/src/node-task.ts does, and the program `agent --task`, which does one and ends.
import { json } from "node:stream/consumers";
import { type AgentConfig, describeError, HowdahError, type NodeTask, nodeTaskInput } from "@howdah/contracts";
import { assertKnownFormat } from "@howdah/host";
import { describeWal, endArchive, uploadLeftovers } from "../archive/leftovers.ts";
import { inspectDisk, measureSpace } from "../data/inspect.ts";
import { preserveData } from "../data/store.ts";
import { forceLeader } from "../locks.ts";
import { copyStaged } from "../restore/copy.ts";
import { stage } from "../restore/stage.ts";
import { activateRestore, commitRestore, discardRestoredData, putDataBack, setDataAside } from "../restore/swap.ts";
import { verify } from "../restore/verify.ts";
import { convert } from "../upgrade/convert.ts";
import { prepare } from "../upgrade/prepare.ts";
import { activateUpgrade, removeMajor } from "../upgrade/swap.ts";
import { admitToken } from "./fencing.ts";
import { clearStaging, owningStaging } from "./staging.ts";

const PARENT_CHECK_MS = 100;

/** These start a PostgreSQL of their own, or wait on the repository. Only the end of their process cancels them. */
export const NEED_OWN_PROCESS: NodeTask["kind"][] = [
  "verify",
  "stage-restore",
  "stage-upgrade",
  "convert",
  "upload-wal",
  "end-archive",
];

/** Ends the process, and with it whatever the task has started. */
export async function runTaskProgram(): Promise<void> {
  // Giving up root has cancelled the signal that the parent's death would have sent.
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(1), PARENT_CHECK_MS);
  const { config, order } = nodeTaskInput.parse(await json(process.stdin));
  const work = async (): Promise<unknown> => {
    if (order.token) await admitToken(config, order.token);
    return performTask(config, order.task, new AbortController().signal);
  };
  const output = await work().then(
    (result) => ({ result: result ?? null }),
    (error: unknown) => {
      const { kind, code } = error instanceof HowdahError ? error : { kind: "failed", code: "Failed" };
      return { refusal: { kind, error: code, description: describeError(error) } };
    },
  );
  process.stdout.write(JSON.stringify(output), () => process.exit(0));
}

export async function performTask(config: AgentConfig, task: NodeTask, signal: AbortSignal): Promise<unknown> {
  if (task.kind === "inspect") return inspectDisk(config);
  if (task.kind === "clear") return clearStaging(config, task.directory);
  await assertKnownFormat(config.data_dir);
  switch (task.kind) {
    case "measure-space":
      return measureSpace(config);
    case "verify":
      return owningStaging(config, "verifying", async (folder) => {
        try {
          return await verify(config, folder, task.label);
        } finally {
          await clearStaging(config, "verifying");
        }
      });
    case "stage-restore":
      return owningStaging(config, "restoring", (folder) => stage(config, folder, task));
    case "copy-staged":
      return copyStaged(config, task, signal);
    case "set-data-aside":
      return setDataAside(config);
    case "activate-restore":
      return activateRestore(config, task.leader);
    case "discard-restored-data":
      return discardRestoredData(config);
    case "put-data-back":
      return putDataBack(config);
    case "commit-restore":
      return commitRestore(config);
    case "preserve":
      return preserveData(config, task.suffix, signal);
    case "force-leader":
      return forceLeader(config.locks_dir, task.leader);
    case "describe-wal":
      return describeWal(config);
    case "upload-wal":
      return uploadLeftovers(config, task.branch);
    case "stage-upgrade":
      return owningStaging(config, "upgrading", async (folder) => {
        await clearStaging(config, "upgrading");
        return prepare(config, { ...task, folder });
      });
    case "convert":
      return owningStaging(config, "upgrading", (folder) => convert(config, { ...task, folder }));
    case "activate-upgrade":
      return activateUpgrade(task);
    case "end-archive":
      // The running agent would take the receipts of this work for its own, were they in its run folder.
      return owningStaging(config, "upgrading", (folder) => endArchive({ ...task.former, run_dir: folder }));
    case "remove-major":
      return removeMajor(config, task.major);
  }
}
