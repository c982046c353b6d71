// What it takes to work with deployments of the first release, whose agents and routers a blocked instance may keep for
// months. Its agents have no hold and no tasks. They need no code of their own: like any agent that does not answer, one
// is stopped instead of held, and this build's `agent --task` works on its disk. See `holdNode` and `runTask`.

import * as z from "zod";

const withSpecsInUpgrade = z.looseObject({ upgrade: z.looseObject({ previous: z.looseObject({}) }) });

/** Its deployment.json has the same steps as today's, so an operation that it left half done is simply carried on. */
export function withPreviousSpecs(record: unknown): unknown {
  const { data } = withSpecsInUpgrade.safeParse(record);
  return data ? { ...data, previous_specs: data.upgrade.previous } : record;
}

/** Its router writes no ready file. The log is the only sign that it has taken the ports. */
export function hasLoggedTakeOver(routerLog: string | null, pid: number): boolean {
  return new RegExp(`"pid":${pid},.*"Listening`).test(routerLog ?? "");
}
