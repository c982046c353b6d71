import { readdir } from "node:fs/promises";
import { dirname } from "node:path";
import { eventually } from "../harness/index.ts";

/** What the operator's API says of one instance. */
export function watching(howdah, id) {
  const read = async (path = "") => (await howdah.admin("GET", `/admin/instances/${id}${path}`)).body;
  return {
    read,
    /** The oldest first, such as "15 done". */
    backups: async () => (await read("/backups")).map(({ version, status }) => `${version} ${status}`).reverse(),
    /** For each node, the majors whose data it has. */
    async majorsOnDisk() {
      const { nodes } = await read("/status");
      const stores = await Promise.all(nodes.map(({ data_dir }) => readdir(dirname(data_dir))));
      return stores.map((names) => names.flatMap((name) => /^postgresql(\d+)$/.exec(name)?.[1] ?? []).map(Number));
    },
    /** Ends the control plane once an operation has come to a step, and starts it again. */
    async crashAt(operation, step) {
      await eventually(
        `the step ${step}`,
        async () => {
          const { steps, state, description } = (await howdah.admin("GET", `/admin/operations/${operation}`)).body;
          if (state === "failed") throw new Error(description);
          return steps.some((each) => step.test(each));
        },
        150_000,
      );
      await howdah.kill();
      await howdah.up();
    },
  };
}
