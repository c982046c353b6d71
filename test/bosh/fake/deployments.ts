import { randomUUID } from "node:crypto";
import { parse, stringify } from "yaml";
import * as z from "zod";
import type { FakeCatalog } from "./catalog.ts";
import { type Asked, BoshError, json, type Route, scriptFailed, type Told } from "./exchange.ts";
import type { Machines } from "./machines.ts";
import type { FakeTask, FakeTasks } from "./tasks.ts";

export interface FakeInstance {
  id: string;
  job: string;
  /** Of the node: the Director's own, plus 10 in the second site's group. */
  index: number;
  az: string;
  state: "started" | "stopped" | "detached";
  /** The manifest, as JSON, of its last update. Null until the first, which also makes its disk. */
  applied: string | null;
  /** Whether the Director still has its rendered job templates. */
  hasTemplates: boolean;
  /** False after a start without them. */
  hasJobs: boolean;
  /** Its last update failed, so every deploy tries it again. */
  isDirty?: boolean;
  /** Deleted past the Director's wish. */
  hasNoVm?: boolean;
  /** On other networks. The Director lists them around the default network's, by their order alone. */
  ipsBefore?: string[];
  ipsAfter?: string[];
}

export interface FakeDeployment {
  name: string;
  /** Null until a deploy has got through. */
  manifest: string | null;
  configIds: number[];
  instances: FakeInstance[];
  machines: Machines;
  /** Of the database's job, with the variables filled in. */
  properties: unknown;
  /** The same in the second site's group. */
  secondProperties?: unknown;
}

export interface Surroundings {
  tasks: FakeTasks;
  catalog: FakeCatalog;
  /** As Directors before 280.1.15 do, for each instance that a deploy leaves unchanged. */
  forgetsTemplates: boolean;
  /** For a new deployment. */
  machines(): Machines;
  lookUp(deployment: string, reference: string): string;
}

const groupNamed = (name: string) =>
  z.object({
    name: z.literal(name),
    instances: z.int(),
    azs: z.array(z.string()),
    jobs: z.array(z.looseObject({ name: z.string(), release: z.string(), properties: z.unknown().optional() })),
  });

/** Strict where a real Director would fail later, or would do what Howdah must never ask for. */
const manifestSchema = z.object({
  stemcells: z.tuple([z.object({ os: z.literal("ubuntu-noble"), version: z.string() })]),
  releases: z.array(z.object({ name: z.string(), version: z.string() })),
  update: z.object({
    canaries: z.int(),
    max_in_flight: z.int(),
    canary_watch_time: z.string(),
    update_watch_time: z.string(),
  }),
  instance_groups: z.union([z.tuple([groupNamed("pg")]), z.tuple([groupNamed("pg"), groupNamed("pg-2")])]),
  variables: z.never().optional(),
});

export class FakeDeployments {
  readonly all = new Map<string, FakeDeployment>();
  readonly routes: Route[] = [
    ["GET /deployments", () => json([...this.all.keys()].sort().map((name) => ({ name, teams: [] })))],
    [
      "GET /deployment_configs",
      ({ query }) => json(query.getAll("deployment[]").flatMap((name) => this.#linked(name))),
    ],
    ["POST /deployments", (asked) => this.#post(asked), "text/yaml"],
    ["GET /deployments/:name", (_asked, name) => json({ manifest: this.#find(name).manifest })],
    ["DELETE /deployments/:name", (asked, name) => this.#delete(asked, this.#find(name))],
    ["GET /deployments/:name/instances", (_asked, name) => json(listInstances(this.#find(name)))],
    [
      "GET /deployments/:name/jobs/pg(?:-2)?/:id",
      (_asked, name, id) => json(describeInstance(findInstance(this.#find(name), id))),
    ],
    [
      "PUT /deployments/:name/jobs/pg(?:-2)?/:id",
      (asked, name, id) => this.#converge(asked, this.#find(name), id),
      "text/yaml",
    ],
    [
      "POST /deployments/:name/instance_groups/pg(?:-2)?/:id/actions/(start|stop|restart|recreate)",
      (asked, name, id, verb = "") => this.#act(asked, this.#find(name), id, verb),
    ],
  ];
  readonly #around: Surroundings;

  constructor(around: Surroundings) {
    this.#around = around;
  }

  /** The row is there before the task runs, and stays when that fails. */
  add(name: string, size = 0): FakeDeployment {
    const machines = this.#around.machines();
    const instances = place([], { name: "pg", instances: size, azs: ["z1", "z2", "z3"] }).map((instance) => ({
      ...instance,
      applied: "{}",
    }));
    const deployment = { name, manifest: null, configIds: [], instances, machines, properties: null };
    this.all.set(name, deployment);
    return deployment;
  }

  #post(asked: Asked): Told {
    const text = asked.body.toString();
    const document: unknown = parse(text, { version: "1.1" });
    const name = z.object({ name: z.string() }).safeParse(document).data?.name;
    if (!name) throw new BoshError(40_001, "Deployment manifest must have a 'name' key");
    const configIds = this.#around.catalog.configIds(asked.query.get("context"));
    const deployment = this.all.get(name) ?? this.add(name);
    return this.#around.tasks.accept(asked, "create deployment", name, async (task) => {
      if (configIds.length === 0) throw new BoshError(140_007, "Instance group 'pg' references an unknown vm type");
      const isRecreate = asked.query.get("recreate") === "true";
      await this.#deploy(task, deployment, document, () => isRecreate);
      Object.assign(deployment, { manifest: text, configIds });
    });
  }

  /** A deploy of the stored manifest that also changes the state of one instance. It stores the manifest in its own words. */
  #converge(asked: Asked, deployment: FakeDeployment, id: string | undefined): Told {
    const instance = findInstance(deployment, id);
    const state = z.enum(["started", "restart", "recreate"]).parse(asked.query.get("state"));
    return this.#around.tasks.accept(asked, "create deployment", deployment.name, async (task) => {
      const document: unknown = parse(deployment.manifest ?? "", { version: "1.1" });
      const isForced = state !== "started" || instance.state !== "started";
      instance.state = "started";
      await this.#deploy(task, deployment, document, (each) => each === instance && isForced);
      deployment.manifest = stringify(document, { version: "1.1" });
    });
  }

  async #deploy(
    task: FakeTask,
    deployment: FakeDeployment,
    document: unknown,
    isForced: (instance: FakeInstance) => boolean,
  ): Promise<void> {
    const groups = this.#bind(document).instance_groups;
    const { name, machines, instances: before } = deployment;
    const applied = JSON.stringify(document);
    const ownJobs = groups.map(({ jobs }) => jobs.find((job) => job.name === "postgresql-ha"));
    if (ownJobs.length > 1 && ownJobs.some((job) => !job?.consumes)) {
      throw new BoshError(40_003, "Multiple providers of type 'howdah-nodes' found");
    }
    [deployment.properties, deployment.secondProperties] = ownJobs.map((job) =>
      this.#interpolate(name, job?.properties),
    );
    deployment.instances = groups.flatMap((group) => place(before, group));
    for (const instance of before.filter((each) => !deployment.instances.includes(each))) {
      await task.track("Deleting unneeded instances", label(instance), () => machines.halt(instance.index));
    }
    for (const instance of deployment.instances.filter((each) => !before.includes(each))) {
      await task.track("Creating missing vms", label(instance), () => {});
    }
    const members = deployment.instances.filter(({ job, applied }) => job === "pg" && applied !== null).length;
    const isChanged = (instance: FakeInstance): boolean =>
      instance.state !== "detached" &&
      (instance.applied !== applied || !instance.hasJobs || instance.isDirty || isForced(instance));
    const changed = deployment.instances.filter(isChanged);
    for (const instance of deployment.instances.filter((each) => !changed.includes(each))) {
      if (this.#around.forgetsTemplates) instance.hasTemplates = false;
    }
    for (const instance of changed) {
      const event = {
        stage: "Updating instance",
        total: changed.filter(({ job }) => job === instance.job).length,
        task: label(instance) + (instance.index === 0 ? " (canary)" : ""),
      };
      const update = async (): Promise<void> => {
        const isRunning = instance.hasJobs && instance.state === "started";
        if (isRunning && machines.isNeeded?.(instance.index, members)) throw scriptFailed("1 of 1 drain");
        await machines.halt(instance.index);
        Object.assign(instance, { applied, hasTemplates: true, hasJobs: true, isDirty: true });
        task.log({ ...event, state: "in_progress", data: { status: "configuring jobs" } });
        if (instance.state === "started") await machines.run(instance.index, deployment);
        instance.isDirty = false;
      };
      await task.track(event.stage, event.task, update, event.total);
    }
  }

  #bind(document: unknown): z.infer<typeof manifestSchema> {
    const { catalog } = this.#around;
    const manifest = manifestSchema.parse(document);
    const [{ os, version }] = manifest.stemcells;
    if (!catalog.stemcells.includes(version)) {
      throw new BoshError(50_003, `Stemcell version '${version}' for OS '${os}' doesn't exist`);
    }
    const releases = manifest.releases.map(({ name, version }) => {
      const found = catalog.releases.find((release) => release.name === name && release.version === version);
      if (!found) throw new BoshError(30_006, `Release version '${name}/${version}' doesn't exist`);
      return found;
    });
    for (const { name, release } of manifest.instance_groups[0].jobs) {
      if (releases.some((each) => each.name === release && each.jobs.includes(name))) continue;
      throw new BoshError(190_012, `Job '${name}' not found in Template table`);
    }
    return manifest;
  }

  #interpolate(deployment: string, properties: unknown): unknown {
    return JSON.parse(JSON.stringify(properties), (_key, value: unknown) => {
      const reference = typeof value === "string" && /\(\((.*?)\)\)/.exec(value)?.[1];
      return reference ? this.#around.lookUp(deployment, reference) : value;
    });
  }

  #delete(asked: Asked, deployment: FakeDeployment): Told {
    return this.#around.tasks.accept(asked, `delete deployment ${deployment.name}`, deployment.name, async (task) => {
      for (const instance of deployment.instances) {
        await task.track("Deleting instances", label(instance), () => deployment.machines.halt(instance.index));
      }
      this.all.delete(deployment.name);
    });
  }

  #act(asked: Asked, deployment: FakeDeployment, id: string | undefined, verb: string): Told {
    const instance = findInstance(deployment, id);
    return this.#around.tasks.accept(asked, `${verb} instance`, deployment.name, (task) =>
      task.track(`Updating instance ${label(instance)}`, "Stopping instance", async () => {
        if (instance.hasNoVm && (verb === "recreate" || asked.query.get("hard") === "true")) {
          throw new BoshError(450_002, `Timed out sending 'list_disk' to instance: 'pg/${id}', agent-id: ''`);
        }
        if (verb !== "stop") instance.hasNoVm = false;
        if (verb !== "start") await deployment.machines.halt(instance.index);
        const isDetached = asked.query.get("hard") === "true" || instance.state === "detached";
        instance.state = verb !== "stop" ? "started" : isDetached ? "detached" : "stopped";
        if (verb !== "stop") instance.hasJobs = instance.hasTemplates;
        if (verb !== "stop" && instance.hasJobs) await deployment.machines.run(instance.index, deployment);
      }),
    );
  }

  /** Unlike those of /configs, these ids are numbers. */
  #linked(deployment: string): object[] {
    return (this.all.get(deployment)?.configIds ?? []).map((id) => {
      const type = this.#around.catalog.configs.find((config) => config.id === id)?.type ?? "cloud";
      return { id: 1, deployment, config: { id, type } };
    });
  }

  #find(name = ""): FakeDeployment {
    const found = this.all.get(name);
    if (found) return found;
    throw new BoshError(70_000, `Deployment '${name}' doesn't exist`, 404);
  }
}

/** An instance whose zone is no longer listed is replaced by an empty one, whose index no present instance has. */
function place(instances: FakeInstance[], group: { name: string; instances: number; azs: string[] }): FakeInstance[] {
  const { name: job, azs } = group;
  const present = instances.filter((each) => each.job === job);
  const placed = present.filter(({ az }) => azs.includes(az)).slice(0, group.instances);
  for (let index = offsetOf(job); placed.length < group.instances; index++) {
    if (present.some((each) => each.index === index)) continue;
    const count = (zone: string): number => placed.filter(({ az }) => az === zone).length;
    const [az = ""] = azs.toSorted((a, b) => count(a) - count(b));
    placed.push({
      id: randomUUID(),
      job,
      index,
      az,
      state: "started",
      applied: null,
      hasTemplates: false,
      hasJobs: false,
    });
  }
  return placed.sort((a, b) => a.index - b.index);
}

function listInstances({ instances, machines }: FakeDeployment): object[] {
  return instances
    .toReversed()
    .map(({ id, job, index, az, state, applied, hasNoVm, ipsBefore = [], ipsAfter = [] }) => {
      const ips = state === "detached" || hasNoVm ? [] : [...ipsBefore, machines.ipOf(index), ...ipsAfter];
      return { job, index: index - offsetOf(job), id, az, ips, expects_vm: state !== "detached" && applied !== null };
    });
}

function describeInstance({ id, job, index, state, applied }: FakeInstance): object {
  return { job, index: index - offsetOf(job), id, state, disks: applied === null ? [] : [`disk-${id}`] };
}

function findInstance({ name, instances }: FakeDeployment, id: string | undefined): FakeInstance {
  const found = instances.find((instance) => instance.id === id);
  if (found) return found;
  throw new BoshError(70_001, `'${name}/pg/${id}' doesn't exist`, 404);
}

function offsetOf(job: string): number {
  return job === "pg" ? 0 : 10;
}

function label({ id, job, index }: FakeInstance): string {
  return `${job}/${id} (${index - offsetOf(job)})`;
}
