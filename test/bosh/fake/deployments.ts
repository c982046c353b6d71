import { randomUUID } from "node:crypto";
import { parse } from "yaml";
import * as z from "zod";
import type { FakeCatalog } from "./catalog.ts";
import { type Asked, BoshError, json, type Route, type Told } from "./exchange.ts";
import type { Machines } from "./machines.ts";
import type { FakeTask, FakeTasks } from "./tasks.ts";

export interface FakeInstance {
  id: string;
  index: number;
  az: string;
  state: "started" | "stopped" | "detached";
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
}

export interface Surroundings {
  tasks: FakeTasks;
  catalog: FakeCatalog;
  /** For a new deployment. */
  machines(): Machines;
  lookUp(deployment: string, reference: string): string;
}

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
  instance_groups: z.tuple([
    z.object({
      name: z.literal("pg"),
      instances: z.int(),
      azs: z.array(z.string()),
      jobs: z.array(z.object({ name: z.string(), release: z.string(), properties: z.unknown().optional() })),
    }),
  ]),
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
    ["GET /deployments/:name/jobs/pg/:id", (_asked, name, id) => json(findInstance(this.#find(name), id))],
    [
      "POST /deployments/:name/instance_groups/pg/:id/actions/(start|stop|restart|recreate)",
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
    const instances = place([], size, ["z1", "z2", "z3"]);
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
      const [{ instances, azs, jobs }] = this.#bind(document).instance_groups;
      const isChanged = text !== deployment.manifest || asked.query.get("recreate") === "true";
      deployment.properties = this.#interpolate(name, jobs.find((job) => job.name === "postgresql-ha")?.properties);
      if (isChanged) await roll(task, deployment, place(deployment.instances, instances, azs));
      Object.assign(deployment, { manifest: text, configIds });
    });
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
        if (verb !== "start") await deployment.machines.halt(instance.index);
        if (verb !== "stop") await deployment.machines.run(instance.index, deployment);
        const isDetached = asked.query.get("hard") === "true" || instance.state === "detached";
        instance.state = verb !== "stop" ? "started" : isDetached ? "detached" : "stopped";
      }),
    );
  }

  /** Unlike those of /configs, these ids are numbers. */
  #linked(deployment: string): object[] {
    return (this.all.get(deployment)?.configIds ?? []).map((id) => ({ id: 1, deployment, config: { id } }));
  }

  #find(name = ""): FakeDeployment {
    const found = this.all.get(name);
    if (found) return found;
    throw new BoshError(70_000, `Deployment '${name}' doesn't exist`, 404);
  }
}

async function roll(task: FakeTask, deployment: FakeDeployment, placed: FakeInstance[]): Promise<void> {
  const { machines, instances: before } = deployment;
  deployment.instances = placed;
  for (const instance of placed.filter((each) => !before.includes(each))) {
    await task.track("Creating missing vms", label(instance), () => {});
  }
  for (const instance of deployment.instances.filter(({ state }) => state === "started")) {
    await task.track("Updating instance", label(instance) + (instance.index === 0 ? " (canary)" : ""), async () => {
      if (deployment.manifest !== null && machines.isNeeded?.(instance.index, placed.length)) {
        throw new BoshError(
          450_001,
          "Action Failed get_task: 1 of 1 drain scripts failed. Failed Jobs: postgresql-ha.",
        );
      }
      await machines.halt(instance.index);
      await machines.run(instance.index, deployment);
    });
  }
}

/** An instance whose zone is no longer listed is replaced by an empty one. */
function place(instances: FakeInstance[], size: number, azs: string[]): FakeInstance[] {
  return Array.from({ length: size }, (_, index) => {
    const kept = instances.find((each) => each.index === index && azs.includes(each.az));
    return kept ?? { id: randomUUID(), index, az: azs[index % azs.length] ?? "", state: "started" };
  });
}

function listInstances({ instances, machines }: FakeDeployment): object[] {
  return instances.toReversed().map(({ id, index, az, state }) => {
    const expects_vm = state !== "detached";
    return { job: "pg", index, id, az, ips: expects_vm ? [machines.ipOf(index)] : [], expects_vm };
  });
}

function findInstance({ name, instances }: FakeDeployment, id: string | undefined): FakeInstance {
  const found = instances.find((instance) => instance.id === id);
  if (found) return found;
  throw new BoshError(70_001, `'${name}/pg/${id}' doesn't exist`, 404);
}

function label({ id, index }: FakeInstance): string {
  return `pg/${id} (${index})`;
}
