// Work on a node's disk that needs no running agent: see contracts/src/node-task.ts.
import { json } from "node:stream/consumers";
import { type AgentConfig, describeError, HowdahError, type NodeTask, nodeTaskInput } from "@howdah/contracts";
import { assertKnownFormat } from "@howdah/host";
import { describeWal, endArchive, uploadLeftovers } from "./archive/leftovers.ts";
import { stage } from "./restore/stage.ts";
import { verify } from "./restore/verify.ts";
import { convert } from "./upgrade/convert.ts";
import { prepare } from "./upgrade/prepare.ts";

const PARENT_CHECK_MS = 100;

/** Ends the process, and with it whatever the task has started. */
export async function runTask(): Promise<void> {
  // Giving up root has cancelled the signal that the parent's death would have sent.
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(1), PARENT_CHECK_MS);
  const { config, task } = nodeTaskInput.parse(await json(process.stdin));
  const output = await perform(config, task).then(
    (result) => ({ result }),
    (error: unknown) => {
      const { kind, code } = error instanceof HowdahError ? error : { kind: "failed", code: "Failed" };
      return { refusal: { kind, error: code, description: describeError(error) } };
    },
  );
  process.stdout.write(JSON.stringify(output), () => process.exit(0));
}

async function perform(config: AgentConfig, task: NodeTask): Promise<unknown> {
  await assertKnownFormat(config.data_dir);
  switch (task.kind) {
    case "stage":
      return stage(config, task);
    case "verify":
      return verify(config, task.folder, task.label);
    case "describe-wal":
      return describeWal(config);
    case "upload-wal":
      return uploadLeftovers(config, task.branch);
    case "prepare-upgrade":
      return prepare(config, task);
    case "convert":
      return convert(config, task).then(() => null);
    case "end-archive":
      return endArchive(task.former).then(() => null);
  }
}
