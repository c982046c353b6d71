// A deployment's routers. It has one on the control plane's machine, or one on every host, so that the address of any
// live host leads to the primary.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { HowdahError, type NodeLimits, ROUTER_READY_FILE } from "@howdah/contracts";
import { isListening, waitFor } from "@howdah/host";
import { allEnded } from "../../procedures/run.ts";
import { digestTree } from "../../user-files/tree.ts";
import type { TaskContext } from "../director.ts";
import { withFreePorts } from "./allocate.ts";
import { routerConfigOf } from "./configs.ts";
import type { Deploy, Deployment } from "./deployment.ts";
import { isSharedAddressSet, readRegistry } from "./hosts/registry.ts";
import { ifInReach, type Machine } from "./machine.ts";
import { formatConfig, putConfig } from "./nodes.ts";
import { routerPaths } from "./paths.ts";
import type { DeploymentRecord, HostRef } from "./record.ts";
import { hasLoggedTakeOver } from "./released.ts";

const TIMEOUT_MS = 45_000;
/** With its PgBouncer or HAProxy. */
const ROUTER_LIMITS: NodeLimits = { memory_mb: 512 };

/** Brings the routers' configs up to date, and starts those that do not run. */
export async function startRouters(deployment: Deployment): Promise<void> {
  await onEachRouter(deployment, ({ host }) => startRouter(deployment, host));
}

/** The same for one of them. With `replace`, a new one takes over. Gives the pid of the one that it has started. */
export function startRouter(
  deployment: Deployment,
  host: HostRef | null,
  { replace = false } = {},
): Promise<number | null> {
  const [machine, paths] = [deployment.machineOn(host), routerPaths(deployment.folder, host)];
  return withRouterLock(deployment, host, async () => {
    const record = await deployment.read();
    if (record.deleting || record.stopped) return null;
    const { spec, outdated } = record.router;
    const address = await listenAddress(deployment, record, host);
    const content = formatConfig(routerConfigOf(deployment.folder, record, host, address));
    if ((await machine.readFile(paths.config)) !== content) await putConfig(machine, paths, content);
    const unit = await machine.readUnit(paths.folder);
    const version = digestTree([
      spec.machine,
      spec.proxies ?? null,
      address,
      ...(spec.logical ? ["logical"] : []),
    ]).slice(0, 8);
    const hasMissedUpdate = !outdated && (unit.version ?? version) !== version;
    if (unit.isRunning && !replace && !hasMissedUpdate) return null;
    await machine.install(spec);
    await machine.makePrivateFolders(paths.run, paths.logs);
    return machine.startProgram(paths.folder, {
      subject: { program: "router", node: null },
      programs: spec.machine.programs,
      config: paths.config,
      limits: ROUTER_LIMITS,
      // Any of them may still hold the ports, if its successor failed. A router of the first release heeds only the last.
      firstArgs: unit.pids.toReversed().flatMap((pid) => ["--replace", String(pid)]),
      version,
    });
  });
}

/** With `keepNewest`, only those that still drain. */
export async function stopRouters(deployment: Deployment, options: { keepNewest?: boolean } = {}): Promise<void> {
  await onEachRouter(deployment, ({ host }) => stopRouter(deployment, host, options));
}

export function stopRouter(deployment: Deployment, host: HostRef | null, { keepNewest = false } = {}): Promise<void> {
  const { folder } = routerPaths(deployment.folder, host);
  return withRouterLock(deployment, host, () =>
    deployment.machineOn(host).stopUnit(folder, { graceMs: 0, ...(keepNewest && { scope: "older" }) }),
  );
}

export async function waitForRouters(deployment: Deployment, task: Pick<TaskContext, "signal">): Promise<void> {
  await onEachRouter(deployment, (machine) => waitForRouter(deployment, machine, task));
}

/** The new routers take over the ports, and the old ones keep their connections until those end. */
export async function updateRouters({ deployment, target, recreate, task }: Deploy): Promise<void> {
  const { router, host } = await deployment.read();
  const { spec } = router;
  const isReplaced = (["machine", "proxies", "logical"] as const).some(
    (key) => !isDeepStrictEqual(spec[key], target.router[key]),
  );
  const outdated = recreate || router.outdated || isReplaced;
  if (!outdated && isDeepStrictEqual(spec, target.router)) return;
  task.progress("Updating the router");
  const change = (changes: Partial<DeploymentRecord["router"]>): Promise<unknown> =>
    deployment.change((record) => ({ ...record, router: { ...record.router, ...changes } }));
  // A deployment without one runs a release whose router could not serve it.
  if (router.read_port === undefined && spec.machine.programs !== target.router.machine.programs) {
    await withFreePorts(deployment.context, { host, count: 1 }, ([read_port]) => change({ read_port }));
  }
  if (router.replication_port === undefined && target.router.logical) {
    await withFreePorts(deployment.context, { host, count: 1 }, ([replication_port]) => change({ replication_port }));
  }
  await change({ spec: target.router, outdated });
  await onEachRouter(deployment, async (machine) => {
    // One that is still starting cannot be replaced yet. One that has failed is the reason for a rollback to come here.
    await waitForRouter(deployment, machine, task).catch(() => task.signal.throwIfAborted());
    const pid = await startRouter(deployment, machine.host, { replace: outdated });
    if (pid !== null) await awaitTakeOver(deployment, machine, pid, task);
    await waitForRouter(deployment, machine, task);
  });
  await change({ outdated: false });
}

export async function waitForRouter(
  deployment: Deployment,
  machine: Machine,
  { signal }: Pick<TaskContext, "signal">,
): Promise<void> {
  const { host, router } = await deployment.read();
  const answers = async (): Promise<boolean> => {
    const cause = (await machine.readUnit(routerPaths(deployment.folder, machine.host).folder)).startupError;
    if (cause) throw routerFailure(machine, `does not start: ${cause}`);
    return isListening(machine.host?.address ?? host, router.port);
  };
  await waitFor(answers, {
    timeoutMs: TIMEOUT_MS,
    signal,
    onTimeout: () => routerFailure(machine, "does not answer."),
  });
}

/** That the port answers says nothing while the old router has it. */
async function awaitTakeOver(deployment: Deployment, machine: Machine, pid: number, task: TaskContext): Promise<void> {
  const paths = routerPaths(deployment.folder, machine.host);
  const failed = async (): Promise<Error> => {
    const cause = (await machine.readUnit(paths.folder)).startupError ?? "it did not take over the port.";
    return routerFailure(machine, `does not start: ${cause}`);
  };
  const hasTakenOver = async (): Promise<boolean> => {
    if (!(await machine.readUnit(paths.folder)).pids.includes(pid)) throw await failed();
    const readyPid = Number(await machine.readFile(join(paths.logs, ROUTER_READY_FILE)));
    return readyPid === pid || hasLoggedTakeOver(await machine.readFile(join(paths.logs, "router.log")), pid);
  };
  await waitFor(hasTakenOver, { timeoutMs: TIMEOUT_MS, signal: task.signal, onTimeout: failed });
}

/** A host that is out of reach is left out, and catches up when it returns. */
async function onEachRouter(deployment: Deployment, work: (machine: Machine) => Promise<unknown>): Promise<void> {
  const { runs_on } = (await deployment.read()).router;
  const hosts = runs_on ? (await readRegistry(deployment.context)).hosts.filter(({ lost }) => !lost) : [];
  const places = runs_on === "hosts" ? hosts : [null, ...hosts];
  await allEnded(places.map((host) => ifInReach(work(deployment.machineOn(host)))));
}

/** `apps_host` and `virtual_ip` may lead to any address of a host. */
async function listenAddress({ context }: Deployment, record: DeploymentRecord, host: HostRef | null): Promise<string> {
  if (!host) return record.host;
  if (!isSharedAddressSet(await readRegistry(context))) return host.ip;
  return host.ip.includes(":") ? "::" : "0.0.0.0";
}

function withRouterLock<T>(deployment: Deployment, host: HostRef | null, work: () => Promise<T>): Promise<T> {
  return deployment.withLock(host ? `router.${host.id}` : "router", work);
}

function routerFailure({ host }: Machine, trouble: string): HowdahError {
  return new HowdahError("failed", "RouterFailed", `The router ${host ? `on ${host.name} ` : ""}${trouble}`);
}
