import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { HowdahError, ROUTER_READY_FILE } from "@howdah/contracts";
import { type ProcessIdentity, waitFor } from "@howdah/host";
import type { TaskContext } from "../director.ts";
import { withFreePorts } from "./allocate.ts";
import type { Deploy, Deployment } from "./deployment.ts";
import { routerPaths } from "./paths.ts";
import { waitForRouter } from "./publish.ts";
import type { DeploymentRecord } from "./record.ts";
import { hasLoggedTakeOver } from "./released.ts";

const TAKE_OVER_TIMEOUT_MS = 45_000;

/** The new router takes over the ports, and the old one keeps its connections until they end. */
export async function updateRouter({ deployment, target, recreate, task }: Deploy): Promise<void> {
  const { router, host } = await deployment.read();
  const { spec } = router;
  const isReplaced = (["machine", "proxies"] as const).some((key) => !isDeepStrictEqual(spec[key], target.router[key]));
  const outdated = recreate || router.outdated || isReplaced;
  if (!outdated && isDeepStrictEqual(spec, target.router)) return;
  task.progress("Updating the router");
  const change = (changes: Partial<DeploymentRecord["router"]>): Promise<unknown> =>
    deployment.change((record) => ({ ...record, router: { ...record.router, ...changes } }));
  // A deployment without one runs a release whose router could not serve it.
  if (router.read_port === undefined && spec.machine.programs !== target.router.machine.programs) {
    await withFreePorts(deployment.context, { host, count: 1 }, ([read_port]) => change({ read_port }));
  }
  await change({ spec: target.router, outdated });
  // One that is still starting cannot be replaced yet. One that has failed is the reason for a rollback to come here.
  await waitForRouter(deployment, task).catch(() => task.signal.throwIfAborted());
  const started = await deployment.startRouter({ replace: outdated });
  if (started) await awaitTakeOver(deployment, started, task);
  await waitForRouter(deployment, task);
  await change({ outdated: false });
}

/** That the port answers says nothing while the old router has it. */
async function awaitTakeOver(
  { folder, machine }: Deployment,
  router: ProcessIdentity,
  task: TaskContext,
): Promise<void> {
  const paths = routerPaths(folder);
  const failed = async (): Promise<Error> => {
    const cause = (await machine.readUnit(paths.folder)).startupError ?? "it did not take over the port.";
    return new HowdahError("failed", "RouterFailed", `The router does not start: ${cause}`);
  };
  const hasTakenOver = async (): Promise<boolean> => {
    if (!(await machine.readUnit(paths.folder)).processes.some(({ pid }) => pid === router.pid)) throw await failed();
    const readyPid = Number(await machine.readFile(join(paths.logs, ROUTER_READY_FILE)));
    return readyPid === router.pid || hasLoggedTakeOver(machine, paths.logs, router.pid);
  };
  await waitFor(hasTakenOver, { timeoutMs: TAKE_OVER_TIMEOUT_MS, signal: task.signal, onTimeout: failed });
}
