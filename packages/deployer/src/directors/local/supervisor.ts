// Starts whatever should run and does not, as monit would on a VM, and kills what hangs so that it is started again.
// It runs in a process of its own, one for the control plane's machine, so it needs no control plane: see supervisor-process.ts.

import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { describeError, errorCode } from "@howdah/contracts";
import {
  answersClients,
  endProcess,
  HANG_MS,
  HangDetector,
  identify,
  isStopped,
  type Logger,
  type ProcessIdentity,
  readIfPresent,
  readIncidents,
} from "@howdah/host";
import { isMajority } from "@howdah/quorum";
import { members, quorumNodes } from "../../procedures/layout.ts";
import { allDeployments } from "./allocate.ts";
import type { DirectorContext } from "./context.ts";
import { currentDaemon, noteFailure, runningDaemons, type Subject } from "./daemons.ts";
import type { Deployment } from "./deployment.ts";
import { keepRepositoryHost } from "./hosts/repository-host.ts";
import { IncidentReporter, wantsIncidents } from "./incidents.ts";
import { startNode } from "./nodes.ts";
import { nodePaths, routerPaths } from "./paths.ts";
import type { DeploymentRecord, NodeRecord } from "./record.ts";
import { startRouter } from "./routers.ts";

/** A primary that came back at once would compete in the election, and keep apps waiting for its crash recovery. */
const ELECTION_LEAD_MS = 3000;
/** Each look starts a program, and nodes keep their WAL while the server is away. */
const REPOSITORY_HOST_PAUSE_MS = 5000;

export class Supervisor {
  readonly #context: DirectorContext;
  readonly #log: Logger;
  readonly #watches = new Map<string, Watch>();

  constructor(context: DirectorContext, log: Logger) {
    this.#context = context;
    this.#log = log;
  }

  /** Looks at each deployment, and says how many there are. What it finds to do goes on in the background. */
  async round(): Promise<number> {
    const deployments = await allDeployments(this.#context);
    const names = new Set(deployments.map(({ name }) => name));
    for (const name of this.#watches.keys()) if (!names.has(name)) this.#watches.delete(name);
    for (const deployment of deployments) {
      const watch = this.#watches.get(deployment.name) ?? new Watch(deployment, this.#log);
      this.#watches.set(deployment.name, watch);
      watch.look();
    }
    return deployments.length;
  }
}

/** One deployment. Each part has one visit at a time, so a node that is slow to stop does not hold up the router. */
class Watch {
  readonly #deployment: Deployment;
  readonly #log: Logger;
  readonly #visiting = new Set<string>();
  /** By part, the record to which it was last aligned. While that holds and the part runs, no lock is needed. */
  readonly #aligned = new Map<string, DeploymentRecord>();
  /** By folder, then by pid. */
  readonly #detectors = new Map<string, Map<number, HangDetector>>();
  /** By node. */
  readonly #deadSinceMs = new Map<string, number>();
  readonly #incidents = new IncidentReporter();

  constructor(deployment: Deployment, log: Logger) {
    this.#deployment = deployment;
    this.#log = log.child({ deployment: deployment.name });
  }

  look(): void {
    this.#visit("record", async () => {
      const record = await this.#deployment.find();
      // Also for a stopped deployment, whose nodes use the archive in a recovery.
      if (record?.repository_host) this.#visit("repository host", () => this.#keepRepositoryHost());
      if (!record || record.stopped || record.deleting) return;
      if (record.router.runs_on === "hosts") return;
      for (const node of members(record).filter(({ host }) => !host))
        this.#visit(node.id, () => this.#keepNode(record, node));
      this.#visit("router", () => this.#keepRouter(record));
      this.#visit("incidents", () => this.#reportIncidents(record));
    });
  }

  #visit(part: string, work: () => Promise<void>): void {
    if (this.#visiting.has(part)) return;
    this.#visiting.add(part);
    void work()
      .catch((error: unknown) => {
        const hasGone = errorCode(error) === "NotDeployed" || errorCode(error) === "UnknownNode";
        if (!hasGone) this.#log.error({ part }, `Cannot supervise: ${describeError(error)}`);
      })
      .finally(() => this.#visiting.delete(part));
  }

  async #keepNode(record: DeploymentRecord, node: NodeRecord): Promise<void> {
    const { id, info_port, spec } = node;
    const { folder, data } = nodePaths(this.#deployment.folder, node);
    const agent = await currentDaemon(folder);
    if (agent.state !== "died") this.#deadSinceMs.delete(id);
    else if (await this.#awaitsElection(record, id)) return;
    if (agent.state === "running") {
      // Were the time of a suspension counted, the agent would be killed as it thaws, before it could answer.
      const watched = (await isSuspended(agent.process, data)) ? [] : [agent.process];
      const hangs = this.#detectorsOf(folder, watched)[0]?.hangs(() => answersHttp(record.host, info_port));
      if (hangs) await this.#killHung(folder, agent.process, { program: "agent", node: id });
      else if (spec.jobs.length === 0 && isDeepStrictEqual(record, this.#aligned.get(id))) return;
    }
    if (await startNode(this.#deployment, id)) this.#log.info(`Started node ${id}, which was not running.`);
    this.#aligned.set(id, record);
  }

  async #awaitsElection(record: DeploymentRecord, id: string): Promise<boolean> {
    const sinceMs = this.#deadSinceMs.get(id) ?? performance.now();
    this.#deadSinceMs.set(id, sinceMs);
    if (performance.now() - sinceMs >= ELECTION_LEAD_MS) return false;
    const voters = quorumNodes(record);
    const agents = await Promise.all(
      voters.map((node) => currentDaemon(nodePaths(this.#deployment.folder, node).folder)),
    );
    return isMajority(agents, ({ state }) => state === "running");
  }

  async #keepRouter(record: DeploymentRecord): Promise<void> {
    const { folder } = routerPaths(this.#deployment.folder);
    const { port, spec } = record.router;
    const [current, routers] = [await currentDaemon(folder), await runningDaemons(folder)];
    // Behind HAProxy it carries no traffic, and so is never too busy to sleep.
    const holdsPort = !spec.proxies?.haproxy || spec.proxies.pgbouncer;
    const ask = async (): Promise<boolean> => Boolean(holdsPort) && answersClients(record.host, port);
    const detectors = this.#detectorsOf(folder, routers);
    for (const [index, router] of routers.entries()) {
      // One that drains has no port at which it could be asked.
      const isCurrent = index === 0 && current.state === "running";
      if (!detectors[index]?.hangs(isCurrent ? ask : null)) continue;
      await this.#killHung(folder, router, { program: "router", node: null });
      this.#aligned.delete("router");
    }
    if (current.state === "running" && isDeepStrictEqual(record, this.#aligned.get("router"))) return;
    if (await startRouter(this.#deployment, null)) this.#log.info("Started the router, which was not running.");
    this.#aligned.set("router", record);
  }

  /** The pause is part of the visit, so it holds after a failure too. */
  async #keepRepositoryHost(): Promise<void> {
    try {
      if (await keepRepositoryHost(this.#deployment)) this.#log.info("Started the repository host's server.");
    } finally {
      await sleep(REPOSITORY_HOST_PAUSE_MS);
    }
  }

  #detectorsOf(folder: string, processes: ProcessIdentity[]): HangDetector[] {
    const before = this.#detectors.get(folder);
    const now = new Map(processes.map(({ pid }) => [pid, before?.get(pid) ?? new HangDetector(pid)]));
    this.#detectors.set(folder, now);
    return [...now.values()];
  }

  async #killHung(folder: string, process: ProcessIdentity, subject: Subject): Promise<void> {
    this.#log.warn({ ...subject, hung_pid: process.pid }, `Killing the ${subject.program}, which hangs.`);
    await noteFailure(folder, process, subject, "hung");
    await endProcess(process, "SIGKILL", 0);
  }

  async #reportIncidents(record: DeploymentRecord): Promise<void> {
    if (!wantsIncidents(record)) return;
    const router = routerPaths(this.#deployment.folder);
    const nodes = members(record).flatMap((node) => (node.host ? [] : nodePaths(this.#deployment.folder, node).folder));
    const folders = [router.folder, ...(record.router.spec.proxies ? [router.logs] : []), ...nodes];
    await this.#incidents.report(this.#deployment, (await Promise.all(folders.map(readIncidents))).flat());
  }
}

/**
 * No fault stops both an agent and its PostgreSQL, which run in different sessions. Someone has suspended the node, as
 * one pauses a VM, and the cluster treats it as lost until it is continued.
 */
async function isSuspended(agent: ProcessIdentity, dataDir: string): Promise<boolean> {
  if (!isStopped(agent)) return false;
  const pid = Number.parseInt((await readIfPresent(`${dataDir}/postmaster.pid`).catch(() => null)) ?? "", 10);
  const postmaster = pid > 0 ? identify(pid) : null;
  return postmaster !== null && isStopped(postmaster);
}

/** Any status will do. */
function answersHttp(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const options = { host, port, path: "/liveness", agent: false, signal: AbortSignal.timeout(HANG_MS) };
    get(options, (response) => resolve(Boolean(response.resume()))).on("error", () => resolve(false));
  });
}
