// Every worker looks at each host every few seconds. While nothing has changed, that is one call over SSH.
import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, errorCode, type Incident } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { members, shouldRun } from "../../../procedures/layout.ts";
import { allRecords } from "../allocate.ts";
import type { DirectorContext } from "../context.ts";
import { Deployment } from "../deployment.ts";
import { IncidentReporter, wantsIncidents } from "../incidents.ts";
import { nodePaths, routerPaths } from "../paths.ts";
import type { DeploymentRecord } from "../record.ts";
import { unitsIn } from "./host-machine.ts";
import { clearLeftovers, successorOf } from "./leftovers.ts";
import { type Host, type Registry, readRegistry } from "./registry.ts";
import { adoptNodes } from "./returned.ts";
import { nodesOn } from "./room.ts";
import { findOnPath } from "./sandbox.ts";
import { sshTo } from "./ssh.ts";
import { type HostSnapshot, takeSnapshot } from "./systemd.ts";
import { alignDeployment, alignVirtualIp, forgetHost, refreshFacts, vacate } from "./upkeep.ts";

const ROUND_MS = 2000;
/** An operation that has just changed a record brings the hosts up to date itself, in an order of its own. */
const QUIET_MS = 3000;
/** systemd restarts a unit within this, unless its files are gone. */
const RESTART_MS = 4500;
const STREAK_MS = 120_000;
const INCIDENTS_KEPT = 20;

/** Gives the function that ends it. */
export function watchHosts(base: DirectorContext, log: Logger): () => Promise<void> {
  const stopping = new AbortController();
  const context = { ...base, signal: stopping.signal };
  const watches = new Map<string, HostWatch>();
  const round = async (): Promise<void> => {
    const registry = await readRegistry(context);
    for (const id of watches.keys()) if (!registry.hosts.some((host) => host.id === id)) watches.delete(id);
    if (registry.hosts.length === 0) return;
    const records = new Map([...(await allRecords(context))].filter(([, { router }]) => router.runs_on));
    for (const host of registry.hosts) {
      const watch = watches.get(host.id) ?? new HostWatch(context, log.child({ host: host.name }));
      watches.set(host.id, watch);
      watch.visit(host, registry, records);
    }
  };
  const running = (async () => {
    while (!stopping.signal.aborted) {
      await round().catch((error: unknown) => log.error(`Cannot watch the hosts: ${describeError(error)}`));
      await sleep(ROUND_MS, null, { signal: stopping.signal }).catch(() => {});
    }
  })();
  return () => {
    stopping.abort();
    return running;
  };
}

/** One host. It has one visit at a time, so a host that is slow holds up no other. */
class HostWatch {
  readonly #context: DirectorContext;
  readonly #log: Logger;
  #isVisiting = false;
  #isDown = false;
  /** By subject, what it was last aligned to. */
  readonly #aligned = new Map<string, string>();
  /** By subject, its latest failure, which is logged once. */
  readonly #complaints = new Map<string, string>();
  /** By deployment, since when one of its units has not run. */
  readonly #missingSinceMs = new Map<string, number>();
  /** By unit, how often systemd has restarted it. */
  readonly #restarts = new Map<string, number>();
  /** By deployment. */
  readonly #incidents = new Map<string, { all: Incident[]; reporter: IncidentReporter }>();

  constructor(context: DirectorContext, log: Logger) {
    this.#context = context;
    this.#log = log;
  }

  visit(host: Host, registry: Registry, records: Map<string, DeploymentRecord>): void {
    if (this.#isVisiting) return;
    this.#isVisiting = true;
    void (host.lost ? this.#cleanUp(host, registry) : this.#keep(host, registry, records))
      .catch((error: unknown) => {
        if (errorCode(error) !== "NodeDown") return this.#complain("host", error);
        if (!this.#isDown && !host.lost) this.#log.warn(describeError(error));
        this.#isDown = true;
        this.#aligned.clear();
      })
      .finally(() => {
        this.#isVisiting = false;
      });
  }

  async #keep(host: Host, registry: Registry, records: Map<string, DeploymentRecord>): Promise<void> {
    const context = this.#context;
    await adoptNodes(context, host);
    const snapshot = await takeSnapshot(sshTo(context, host), { once: true });
    if (this.#isDown) this.#log.info("The host is in reach again.");
    this.#isDown = false;
    if (host.leftovers.length > 0) await this.#align("leftovers", null, () => clearLeftovers(context, host));
    await this.#align("facts", [snapshot.boot, snapshot.packages], () => refreshFacts(context, host));
    const fleet = [snapshot.boot, registry.shared_address, registry.hosts.map(({ id, lost }) => [id, lost])];
    // When a package update replaces it here, the hosts have to follow.
    const pgBackRest = await findOnPath("pgbackrest").then((path) => (path ? stat(path) : null));
    for (const [name, record] of records) {
      const deployment = new Deployment(context, name);
      await this.#reportRestarts(deployment, record, host, snapshot);
      if (Math.abs(Date.now() - (record.revision ?? 0)) < QUIET_MS) continue;
      if (this.#lacksUnit(deployment, record, host, snapshot)) this.#aligned.delete(name);
      await this.#align(name, [record.revision, fleet, pgBackRest?.ino], () =>
        alignDeployment(deployment, record, host),
      );
    }
    const idle = snapshot.units.filter(({ pid }) => pid === 0).length;
    await this.#align("virtual_ip", [fleet, idle], () => alignVirtualIp(context, host));
  }

  async #cleanUp(host: Host, registry: Registry): Promise<void> {
    const context = this.#context;
    const records = await allRecords(context, { needsAll: true });
    const isEmpty = [...records.values()].every((record) => nodesOn(host, record).length === 0);
    if (successorOf(registry, host)?.id !== host.id) return isEmpty ? forgetHost(context, host) : undefined;
    await sshTo(context, host).run("true", [], { once: true, unprivileged: true });
    await clearLeftovers(context, host);
    if (!isEmpty) return;
    await vacate(context, host);
    this.#log.info("The lost host has returned, and is cleaned up.");
  }

  /** Does `work` unless it has succeeded for this `state`. One subject's failure does not hold up the others. */
  async #align(subject: string, state: unknown[] | null, work: () => Promise<void>): Promise<void> {
    if (state && this.#aligned.get(subject) === JSON.stringify(state)) return;
    try {
      await work();
      this.#aligned.set(subject, JSON.stringify(state));
      this.#complaints.delete(subject);
    } catch (error) {
      if (errorCode(error) === "NodeDown") throw error;
      if (errorCode(error) !== "NotDeployed" && errorCode(error) !== "UnknownNode") this.#complain(subject, error);
    }
  }

  #complain(subject: string, error: unknown): void {
    const text = describeError(error);
    if (this.#context.signal?.aborted || this.#complaints.get(subject) === text) return;
    this.#complaints.set(subject, text);
    this.#log.error({ subject }, `Cannot bring the host up to date: ${text}`);
  }

  #lacksUnit({ name, folder }: Deployment, record: DeploymentRecord, host: Host, snapshot: HostSnapshot): boolean {
    const nodes = members({ nodes: nodesOn(host, record) }).filter((node) => shouldRun(record, node));
    const folders = [
      ...(record.stopped ? [] : [routerPaths(folder, host)]),
      ...nodes.map((node) => nodePaths(folder, node)),
    ];
    if (folders.every((each) => unitsIn(snapshot, each.folder)[0]?.pid)) this.#missingSinceMs.delete(name);
    else if (!this.#missingSinceMs.has(name)) this.#missingSinceMs.set(name, performance.now());
    return performance.now() - (this.#missingSinceMs.get(name) ?? Infinity) > RESTART_MS;
  }

  async #reportRestarts(
    deployment: Deployment,
    record: DeploymentRecord,
    host: Host,
    snapshot: HostSnapshot,
  ): Promise<void> {
    if (!wantsIncidents(record)) return;
    const known = this.#incidents.get(deployment.name) ?? { all: [], reporter: new IncidentReporter() };
    this.#incidents.set(deployment.name, known);
    const subjects = [
      { program: "router", node: null, ...routerPaths(deployment.folder, host) } as const,
      ...nodesOn(host, record).map(
        (node) => ({ program: "agent", node: node.id, ...nodePaths(deployment.folder, node) }) as const,
      ),
    ];
    for (const { program, node, folder } of subjects) {
      const [unit] = unitsIn(snapshot, folder);
      if (!unit) continue;
      const before = this.#restarts.get(unit.name) ?? unit.restarts;
      this.#restarts.set(unit.name, unit.restarts);
      if (unit.restarts <= before) continue;
      const last = known.all.findLast(
        (each) => each.program === program && Date.now() - Date.parse(each.at) < STREAK_MS,
      );
      // Every worker gives it the same name, so it is told once.
      const process = `${unit.name} ${snapshot.boot} ${unit.restarts}`;
      const incident = {
        process,
        at: new Date().toISOString(),
        program,
        node,
        cause: "died",
        streak: (last?.streak ?? 0) + 1,
      } as const;
      known.all = [...known.all, incident].slice(-INCIDENTS_KEPT);
    }
    await known.reporter.report(deployment, known.all);
  }
}
