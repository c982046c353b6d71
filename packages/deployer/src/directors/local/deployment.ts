import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { peerPasswordOf, readJson, writeJson } from "@howdah/host";
import { Absences } from "../../cluster/absences.ts";
import { type Agents, type NodeAddress, type NodeReading, readStatus } from "../../cluster/agents.ts";
import { members, placeOf } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import { type DirectorContext, withLock } from "./context.ts";
import { HostMachine } from "./hosts/host-machine.ts";
import { type Machine, makePassage, thisMachine } from "./machine.ts";
import { nodePaths } from "./paths.ts";
import { type DeploymentRecord, deploymentRecord, type HostRef, type NodeRecord } from "./record.ts";
import { describeFailingJobs } from "./side-jobs.ts";
import type { DeploySpec } from "./target.ts";

/** An absent node is asked too, but every reading would otherwise wait out its silence. */
const ABSENT_STATUS_MS = 200;

/** One deployment's record, and readings of its nodes. nodes.ts and routers.ts start and stop what it names. */
export class Deployment {
  readonly name: string;
  readonly folder: string;
  readonly context: DirectorContext;
  readonly absences = new Absences();

  constructor(context: DirectorContext, name: string) {
    if (!/^[a-z0-9][a-z0-9_-]{0,99}$/.test(name)) {
      const message = "A deployment's name may hold only lower-case letters, digits, dashes and underscores.";
      throw new HowdahError("invalid", "InvalidManifest", message);
    }
    this.name = name;
    this.context = context;
    this.folder = join(context.folder, "deployments", name);
  }

  /** Without a host, the control plane's. */
  machineOn(host: HostRef | null | undefined): Machine {
    return host ? new HostMachine(this.context, host, this.name) : thisMachine(this.context);
  }

  /** Deploys and supervisors act on the same files and processes, so whatever changes one takes its turn. */
  withLock<T>(part: string, work: () => Promise<T>): Promise<T> {
    return withLock(this.context, `${this.name}.${part}`, work);
  }

  find(): Promise<DeploymentRecord | null> {
    return readJson(join(this.folder, "deployment.json"), deploymentRecord);
  }

  async read(): Promise<DeploymentRecord> {
    const record = await this.find();
    if (record) return record;
    throw new HowdahError("not-found", "NotDeployed", `${join(this.folder, "deployment.json")} is missing.`, {
      hint: "Mount or restore its folder.",
    });
  }

  async create(record: DeploymentRecord): Promise<void> {
    await makePassage(this.folder);
    await writeJson(join(this.folder, "deployment.json"), record);
  }

  change(edit: (record: DeploymentRecord) => DeploymentRecord): Promise<DeploymentRecord> {
    return this.withLock("record", async () => {
      const before = await this.readUnlessFenced();
      // The clock keeps it above what the nodes have stored, should an older deployment.json be put back.
      const revision = Math.max((before.revision ?? 0) + 1, Date.now());
      const record = { ...edit(before), revision, generation: this.context.token?.generation ?? before.generation };
      await writeJson(join(this.folder, "deployment.json"), record);
      return record;
    });
  }

  addresses(record: DeploymentRecord): Promise<NodeAddress[]> {
    return Promise.all(
      members(record).map(async (node) => ({ ...addressOf(record, node), ...(await this.#facts(node)) })),
    );
  }

  async agents(): Promise<Agents> {
    const record = await this.read();
    const properties = record.nodes[0]?.spec.properties;
    const password = properties ? peerPasswordOf(properties) : { current: "", legacy: "" };
    return { nodes: await this.addresses(record), password };
  }

  async readNodes(): Promise<NodeReading[]> {
    const { nodes, password } = await this.agents();
    const read = async (node: NodeAddress): Promise<NodeReading> => {
      const status = await readStatus(node, password, this.absences.has(node.id) ? ABSENT_STATUS_MS : undefined);
      // The successor of a node on a lost host may have the same address.
      return { node, status: status?.id === node.id ? status : null };
    };
    const readings = await Promise.all(nodes.map(read));
    this.absences.observe(readings);
    return readings;
  }

  async readUnlessFenced(): Promise<DeploymentRecord> {
    const record = await this.read();
    if ((this.context.token?.generation ?? Infinity) >= (record.generation ?? 0)) return record;
    throw new HowdahError("conflict", "Fenced", "A later attempt has taken the deployment over.", {
      hint: "If no other operation is running, check the clock of the control database's server.",
    });
  }

  async #facts(node: NodeRecord): Promise<Pick<NodeAddress, "facts">> {
    const [machine, paths] = [this.machineOn(node.host), nodePaths(this.folder, node)];
    const unit = await machine.glanceAtUnit(paths.folder);
    if (!unit) return {};
    // On a host, systemd restarts the jobs, and its journal counts their failures.
    const warnings = node.host ? [] : await describeFailingJobs(machine, paths, node);
    const { pids, startupError } = unit;
    return { facts: { agentPid: pids[0] ?? null, dataDir: paths.data, locksDir: paths.locks, startupError, warnings } };
  }
}

export function addressOf(record: DeploymentRecord, node: NodeRecord): NodeAddress {
  const { id, index, port, info_port: infoPort, peer_port: peerPort, stopped } = node;
  return {
    id,
    index,
    ...placeOf(record, node),
    host: node.host?.address ?? record.host,
    port,
    infoPort,
    peerPort,
    stopped,
  };
}

/** What one deploy is asked to do. */
export interface Deploy {
  deployment: Deployment;
  target: DeploySpec;
  /** The address of the control plane's machine. */
  host: string;
  create: boolean;
  withoutData: boolean;
  restart: boolean;
  recreate: boolean;
  task: TaskContext;
}
