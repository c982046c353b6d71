import { readdir } from "node:fs/promises";
import { dirname } from "node:path";
import { eventually, query, untilEnded } from "../harness/index.ts";

/** What the operator's API says of one instance. */
export function watching(howdah, id) {
  const read = async (path = "") => (await howdah.admin("GET", `/admin/instances/${id}${path}`)).body;
  const readOperation = async (operation) => (await howdah.admin("GET", `/admin/operations/${operation}`)).body;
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
    async reach(operation, step) {
      const isThere = async () => {
        const { steps, state, description } = await readOperation(operation);
        if (steps.some((each) => step.test(each))) return true;
        if (state !== "in progress") throw new Error([...steps, description].join("\n"));
      };
      await eventually(`the step ${step}`, isThere, 150_000);
    },
    end(operation) {
      return untilEnded("the operation", () => readOperation(operation), 150_000);
    },
  };
}

export async function majorAt(uri) {
  return (await query(uri, "select current_setting('server_version_num')::int / 10000 as major"))[0].major;
}
