// One deployment on VMs made of namespaces, taken through the steps of a BOSH Director in the Director's order.
import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { BOSH_NODES_LINK, BOSH_PORTS, boshNodeId } from "../../packages/contracts/src/index.ts";
import { readNodes } from "../../packages/deployer/src/cluster/agents.ts";
import { describeCluster, servingPrimary } from "../../packages/deployer/src/cluster/health.ts";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { peerPasswordOf } from "../../packages/host/src/index.ts";
import { eventually, query } from "../harness/index.ts";
import { Network } from "../lab/network.ts";
import { jobOf } from "./manifests.ts";
import { renderJobs } from "./render.ts";
import { Vm } from "./vm.ts";

const JOB = "postgresql-ha";
const LOGIN = { name: "binding_app", password: "the-password-of-the-app" };
const DISK = JSON.stringify({ persistent_disk: 1024 });

export class Deployment {
  vms = [];

  static async create(releases, size) {
    const folder = await mkdtemp(join(releases.folder, "vms-"));
    return Object.assign(new Deployment(), { releases, size, folder, network: await Network.create(size) });
  }

  /** Surplus instances go first. Then the others are updated one at a time, zone by zone, new ones among the old. */
  async deploy(manifest, { recreate = false } = {}) {
    const [group] = manifest.instance_groups;
    const rendered = await this.#render(manifest);
    while (this.vms.length > group.instances) {
      await this.stop(this.vms.at(-1), ["delete", "delete", "keep"]);
      await rm(this.vms.pop().folder, { recursive: true });
    }
    while (this.vms.length < group.instances) this.vms.push(this.#newVm(this.vms.length));
    const zoneOf = ({ index }) => index % group.azs.length;
    for (const vm of this.vms.toSorted((a, b) => zoneOf(a) - zoneOf(b))) {
      const jobs = rendered[vm.index];
      if (!recreate && vm.isRunning && JSON.stringify(vm.jobs) === JSON.stringify(jobs)) continue;
      await this.stop(vm, [recreate ? "delete" : "keep", "keep", "keep"], recreate ? "job_shutdown" : "job_changed");
      if (recreate) await vm.recreate();
      await vm.install(jobs);
      await this.start(vm);
    }
    await Promise.all(this.vms.map((vm) => vm.hook("post-deploy")));
    this.manifest = manifest;
  }

  async start(vm) {
    await vm.hook("pre-start");
    await vm.start();
    await vm.hook("post-start");
  }

  /** By default as `bosh stop` does. Gives drain's log. */
  async stop(vm, next = ["keep", "keep", "keep"], reason = "job_shutdown") {
    const [BOSH_VM_NEXT_STATE, BOSH_INSTANCE_NEXT_STATE, BOSH_DEPLOYMENT_NEXT_STATE] = next;
    await vm.hook("pre-stop", { env: { BOSH_VM_NEXT_STATE, BOSH_INSTANCE_NEXT_STATE, BOSH_DEPLOYMENT_NEXT_STATE } });
    const env = { BOSH_JOB_STATE: DISK, BOSH_JOB_NEXT_STATE: DISK };
    const [drained] = await vm.hook("drain", { args: [reason, "hash_changed"], env });
    if (drained && drained.stdout !== "0\n") throw new Error(`drain printed ${JSON.stringify(drained.stdout)}.`);
    await vm.stop();
    return drained?.stderr;
  }

  /** All at once, as the Director does. */
  async delete() {
    await Promise.all(this.vms.map((vm) => this.stop(vm, ["delete", "delete", "delete"])));
  }

  /** What BOSH DNS would answer for the instance's name. */
  async healthy() {
    const checks = await Promise.all(this.vms.map((vm) => vm.script(JOB, "dns/healthy")));
    return this.vms.filter((_, index) => checks[index].code === 0);
  }

  /** As the control plane sees them. */
  get agents() {
    return { nodes: this.vms, password: peerPasswordOf(jobOf(this.manifest, JOB).properties) };
  }

  async status() {
    const readings = await readNodes(this.agents, 20_000);
    return { ...describeCluster(readings, []), voters: servingPrimary(readings)?.status.voters?.toSorted() };
  }

  primary() {
    return eventually("a primary", async () => servingPrimary(await readNodes(this.agents))?.node);
  }

  async bind() {
    await commandPrimary(this.agents, "/v1/create_role", LOGIN);
    await query((await this.primary()).uri, "create table writes (id int primary key)");
  }

  /** One query at a VM's address, with the name that an app would give to TLS. */
  async ask(vm, sql, { servername = "shop.howdah.bosh", port = BOSH_PORTS.postgres } = {}) {
    const login = { user: LOGIN.name, password: LOGIN.password, database: "app" };
    const client = new pg.Client({ ...login, host: vm.host, port, ssl: { rejectUnauthorized: false, servername } });
    await client.on("error", () => {}).connect();
    return (await client.query(sql).finally(() => client.end())).rows[0];
  }

  /** What `Writers` needs of a cluster. */
  get forWriters() {
    return { nodes: this.vms, eventually };
  }

  async missing(ids) {
    const held = new Set((await query((await this.primary()).uri, "select id from writes")).map(({ id }) => id));
    return ids.filter((id) => !held.has(id));
  }

  async dispose() {
    await Promise.all(this.vms.map((vm) => vm.kill()));
    await this.network.dispose();
  }

  #newVm(index) {
    const host = this.network.address(index);
    const hosts = Array.from({ length: this.size }, (_, each) => `${this.network.address(each)} ${addressOf(each)}`);
    const vm = new Vm(join(this.folder, `pg-${index}`), this.releases, { inside: this.network.inside(index), hosts });
    return Object.assign(vm, {
      index,
      host,
      id: boshNodeId(index),
      port: BOSH_PORTS.postgres,
      infoPort: BOSH_PORTS.info,
      peerPort: BOSH_PORTS.peer,
      stopped: false,
      uri: `postgresql://${LOGIN.name}:${LOGIN.password}@${host}:${BOSH_PORTS.postgres}/app`,
    });
  }

  async #render(manifest) {
    const [group] = manifest.instance_groups;
    const instances = linkInstances(group.instances);
    const jobs = group.jobs.filter(({ name }) => name !== "bpm");
    const requests = instances.flatMap((spec) =>
      jobs.map((job) => ({ job, spec, links: { [BOSH_NODES_LINK]: instances } })),
    );
    const rendered = await renderJobs(requests, this.releases.folderOf);
    return instances.map(({ index }) => rendered.slice(index * jobs.length, (index + 1) * jobs.length));
  }
}

export function linkInstances(count) {
  return Array.from({ length: count }, (_, index) => ({ index, bootstrap: index === 0, address: addressOf(index) }));
}

function addressOf(index) {
  return `instance-${index}.pg.default.shop.bosh`;
}
