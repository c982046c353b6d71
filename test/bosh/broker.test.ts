// The real broker on the fake Director. "shop" has real agents and PostgreSQL; the others have no nodes.
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { findPostgresInstallations, type PostgresInstallation } from "../../packages/host/src/index.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah } from "../harness/index.ts";
import { AgentMachines } from "./fake/agents.ts";
import { BoshError, FakeBosh, SECRET } from "./fake/index.ts";
import { gate, newTask, openSite } from "./kit.ts";
import { directorSettings } from "./settings.ts";

let howdah: Howdah;
let fake: FakeBosh;
let platform: Platform;
let config: Record<string, unknown>;
let agents: AgentMachines;
let major: number;
let installed: PostgresInstallation;

const newest = () => [...fake.deployments.all.values()].at(-1);
const posts = () => fake.calls.filter((call) => call === "POST /deployments").length;

beforeAll(async () => {
  [installed] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  major = installed.major;
  [howdah, fake] = await Promise.all([createHowdah({ backups: true }), FakeBosh.start({ auth: "uaa", major })]);
  agents = new AgentMachines(join(howdah.scratch, "vms"), [installed]);
  config = { director: await directorSettings(howdah, fake), maintenance: { allow_blocking: true } };
  await howdah.up({ config });
  platform = await platformFor(howdah);
});

afterAll(async () => {
  await howdah?.dispose();
  fake?.close();
});

test("a cluster is created, bound by its DNS names, operated and deleted", async () => {
  fake.machines = agents;
  await platform.succeed("shop", platform.provision("shop", { plan_id: platform.planId("cluster") }));
  fake.machines = fake.hollow;
  const { name } = newest();
  const { credentials } = (await platform.bind("shop", "app", { plan_id: platform.planId("cluster") })).body;
  expect(credentials).toMatchObject({
    host: `${name}.howdah.bosh`,
    port: 5432,
    hosts: [0, 1, 2].map((index) => `q-i${index}s4.pg.default.${name}.bosh:5432`),
  });

  const status = async () => (await howdah.admin("GET", "/admin/instances/shop/status")).body;
  const { nodes, primary } = await eventually("health", async () => {
    const seen = await status();
    return seen.healthy && seen;
  });
  // No BOSH DNS runs here, so the name is given to TLS alone, which verifies it.
  const { username: user, password, name: database, cacrt: ca } = credentials;
  const { host } = nodes.find(({ id }) => id === primary);
  const app = new pg.Client({ host, port: 5432, user, password, database, ssl: { ca, servername: credentials.host } });
  await app.connect();
  expect((await app.query("create table orders as select 1")).rowCount).toBe(1);
  await app.end();

  expect((await howdah.succeed("psql", "shop", "-Atc", "select count(*) from orders")).stdout).toBe("1\n");

  const standby = nodes.find(({ id }) => id !== primary);
  await howdah.succeed("node", "stop", "shop", standby.id);
  expect(await status()).toMatchObject({ primary, problems: [expect.stringContaining(`${standby.id} was stopped`)] });
  await howdah.succeed("node", "start", "shop", standby.id);
  await eventually("health", async () => (await status()).healthy);

  await platform.succeed("shop", platform.deprovision("shop"));
  expect([fake.deployments.all.size, fake.credHub.values.size]).toEqual([0, 0]);
});

test("a create outlives the control plane and an outage of the Director, with one task", async () => {
  const { hold, open } = gate();
  fake.tasks.fates.push({ hold });
  const before = posts();
  const accepted = await platform.provision("blog");
  const shows = (words) =>
    eventually(words, async () => (await platform.poll("blog")).body.description.includes(words));
  await shows("Preparing deployment");
  await howdah.kill();
  fake.interfere = () => "drop";
  await howdah.up({ config });
  await shows("The BOSH Director cannot be reached");
  expect(await platform.provision("other")).toMatchObject(refusal(503, "DirectorUnreachable", "cannot be reached"));
  fake.interfere = null;
  open();
  await platform.succeed("blog", accepted);
  expect(posts() - before).toBe(1);
});

test("a blocked instance is repaired as it was, until the update is forced", async () => {
  const deployment = newest();
  const { manifest, configIds } = deployment;
  const blocking = await howdah.admin("PATCH", "/admin/instances/blog/maintenance", { body: { blocked: true } });
  expect(blocking.status).toBe(200);
  fake.catalog.stemcells.push("1.10");
  const tags = fake.catalog.setConfig("runtime", "tags", "tags: {team: data}");
  const errand = async (...args) => JSON.parse((await howdah.succeed("errand", ...args, "--json")).stdout);

  expect(await errand("deployment-updater")).toMatchObject({ updated: [], skipped: [{ id: "blog" }] });
  const before = posts();
  await howdah.succeed("recreate", "blog");
  expect([posts() - before, deployment]).toMatchObject([1, { manifest, configIds }]);

  expect(await errand("force_deployment_updater")).toMatchObject({ updated: ["blog"] });
  expect((await platform.poll("blog")).body.description).toBe("The instance is updated.");
  expect(deployment.manifest).toContain('"version": "1.10"');
  expect(deployment.configIds).toEqual([...configIds, tags]);
  expect((await howdah.admin("GET", "/admin/drift")).body).toEqual([]);
});

test("a failed update is rolled back, and a failed create is cleaned up", async () => {
  const { manifest } = newest();
  const fail = new BoshError(400_007, "'pg/0' is not running after update. Review logs for failed jobs: postgresql-ha");
  fake.tasks.fates.push({ fail });
  const update = await platform.outcome("blog", await platform.update("blog", { parameters: { work_mem: "8MB" } }));
  expect(update).toMatchObject({
    state: "failed",
    description: expect.stringMatching(/not running after.*rolled back/),
  });
  expect(newest().manifest).toBe(manifest);

  fake.tasks.fates.push({ fail });
  const create = await platform.outcome("doomed", await platform.provision("doomed"));
  expect(create).toMatchObject({ state: "failed", description: expect.stringContaining("Its nodes were removed") });
  expect(fake.deployments.all.size).toBe(1);
});

test("a deploy that fails on a setting names it", async () => {
  const site = await openSite();
  site.fake.catalog.releases.push({
    name: `postgresql-${major}`,
    version: `${major}.9`,
    jobs: [`postgresql-${major}`],
  });
  site.fake.machines = new AgentMachines(join(howdah.scratch, "bad-vms"), [installed]);
  const creating = site.create({ major, plan: { nodes: 1 }, config: { work_mem: "banana" } });
  await expect(creating).rejects.toThrow(/post-start scripts failed.*pg0 reports:.*work_mem/s);
  await site.director.delete("shop", newTask());
});

test("the control plane starts without the stemcell of its plans, and refuses creates until it is there", async () => {
  const { stemcells } = fake.catalog;
  fake.catalog.stemcells = [];
  await howdah.kill();
  await howdah.up({ config });
  expect(await platform.provision("early")).toMatchObject(refusal(400, "BadManifest", "no stemcell ubuntu-noble"));
  expect((await howdah.succeed("list")).stdout).toContain("blog");
  fake.catalog.stemcells = stemcells;
  await platform.succeed("early", platform.provision("early"));
  await platform.succeed("early", platform.deprovision("early"));
});

test("a size is a VM type and a disk type, which a cloud config must have, and a locale reaches the job", async () => {
  const provision = () => platform.provision("big", { parameters: { size: "large", locale: "de" } });
  expect(await provision()).toMatchObject(refusal(400, "BadManifest", "needs the disk_type large"));
  fake.catalog.setConfig("cloud", "disks", "disk_types: [{name: large, disk_size: 204800}]");
  await platform.succeed("big", provision());
  const [group] = parse(newest().manifest).instance_groups;
  expect(group).toMatchObject({ vm_type: "large", persistent_disk_type: "large" });
  expect(group.jobs[0].properties.postgresql).toMatchObject({ locale: "de", config: { shared_buffers: "4096MB" } });
  await platform.succeed("big", platform.deprovision("big"));
});

test("what needs a bucket or this host is refused at once, and orphans are found", async () => {
  const tasks = fake.tasks.all.length;
  const stemcell = await howdah.writeFile("stemcell.MF", "name: a\noperating_system: b\nversion: 1");
  for (const [args, words] of [
    [["backup", "create", "blog"], "of type s3"],
    [["stemcell", "upload", stemcell], "bosh upload-stemcell"],
  ]) {
    expect(await howdah.run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  }
  expect(fake.tasks.all).toHaveLength(tasks);

  for (const name of ["cf", "howdah-lost"]) fake.deployments.add(name);
  const { code, stdout } = await howdah.run("errand", "orphan-deployments", "--json");
  expect([code, JSON.parse(stdout)]).toEqual([10, [{ deployment_name: "howdah-lost", instance_id: null }]]);
  expect(await howdah.log()).not.toContain(SECRET);
});
