// Where a real Director behaves otherwise than one would guess. The fake follows it in each of these.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { stringifyQuotedYaml } from "../../packages/deployer/src/user-files/yaml.ts";
import { runProgram } from "../../packages/host/src/index.ts";
import { folderWith } from "../harness/folder.ts";
import { eventually } from "../harness/index.ts";
import { CLIENT, CLOUD_CONFIG } from "./fake/index.ts";
import { failure, gate, newTask, openSite } from "./kit.ts";

const withJobs = (deployment) => deployment.instances.map(({ hasJobs }) => hasJobs);
const changes = (fake) => fake.calls.filter((call) => !call.startsWith("GET")).map((call) => call.split(" ")[0]);
const addon = (include) =>
  `releases: [{name: extra, version: 1}]\naddons: [{name: a, include: ${include}, jobs: [{name: a, release: extra}]}]`;

describe("a Director that forgets the job templates of instances that a deploy leaves unchanged", () => {
  test("gets no such deploy for a restart, or for an update that changes nothing", async () => {
    const { create, deploy, posts, shop } = await openSite();
    const instance = await create();
    await deploy(instance, { restart: true });
    await deploy(instance);
    expect([posts(), withJobs(shop())]).toEqual([1, [true, true, true]]);
    expect(shop().instances.every(({ hasTemplates }) => hasTemplates)).toBe(true);
  });

  test.for([
    ["277.3.0", "PUT"],
    ["0.0.0", "PUT"],
    ["280.1.15", "POST"],
  ])("at version %s brings nodes back with their jobs after a rollback, by %s", async ([version, method]) => {
    const { fake, director, create, prepare, deploy, posts, shop } = await openSite({ version });
    const instance = await create();
    fake.hollow.failing.add(0);
    await expect(deploy(await prepare({ requireTls: true }, instance))).rejects.toThrow("post-start");
    await deploy(instance);
    expect(posts()).toBe(3);

    fake.calls.length = 0;
    await director.recreateNode("shop", "pg1", newTask());
    expect([changes(fake), withJobs(shop())]).toEqual([[method], [true, true, true]]);
    await director.stop("shop", newTask());
    await director.start("shop", newTask());
    await deploy(instance, { restart: true });
    expect([posts(), withJobs(shop())]).toEqual([0, [true, true, true]]);
  });

  async function afterRollback(changes = {}) {
    const site = await openSite();
    const instance = await site.create(changes);
    site.fake.hollow.failing.add(0);
    await expect(site.deploy(await site.prepare({ ...changes, requireTls: true }, instance))).rejects.toThrow(
      "post-start",
    );
    await site.deploy(instance);
    return { ...site, instance };
  }

  test("starts a node alone that a failed update has not reached", async () => {
    const { fake, director, create, prepare, deploy } = await openSite();
    const instance = await create();
    fake.hollow.failing.add(0);
    await expect(deploy(await prepare({ requireTls: true }, instance))).rejects.toThrow("post-start");
    fake.calls.length = 0;
    await director.recreateNode("shop", "pg1", newTask());
    expect(changes(fake)).toEqual(["POST"]);
  });

  test("starts the other nodes when the first cannot start", async () => {
    const { fake, director, shop } = await afterRollback();
    await director.recreateNode("shop", "pg2", newTask());
    await director.stop("shop", newTask());
    fake.hollow.hopeless.add(0);
    await expect(director.start("shop", newTask())).rejects.toThrow("post-start");
    expect(shop().instances.map(({ state, isDirty }) => [state, isDirty])).toEqual([
      ["stopped", false],
      ["started", false],
      ["started", false],
    ]);
  });

  test("is told to replace silent VMs only when a node is dead", async () => {
    const { fake, director } = await afterRollback({ plan: { nodes: 5 } });
    const fixes = [];
    fake.interfere = ({ method, query }) => void (method === "PUT" && fixes.push(query.has("fix")));
    await director.recreateNode("shop", "pg1", newTask());
    fake.hollow.dead.add(4);
    await director.recreateNode("shop", "pg2", newTask());
    expect(fixes).toEqual([false, true]);
  });

  test("gets no deploy for one node that would delete the nodes of a failed scale-up", async () => {
    const { fake, director, create, prepare, deploy, shop } = await openSite();
    const single = await create({ plan: { nodes: 1 } });
    fake.hollow.failing.add(2);
    await expect(deploy(await prepare({}, single))).rejects.toThrow("post-start");
    fake.tasks.begin("create deployment", "shop", "", async () => {});
    await expect(director.startNode("shop", "pg1", newTask())).rejects.toMatchObject(
      failure("UpdateUnfinished", "pg1, pg2"),
    );
    expect(shop().instances).toHaveLength(3);
  });

  test("is refused when it is older than any that Howdah has met", async () => {
    const { deployer, prepare } = await openSite({ version: "271.20.0" });
    const { state, secrets } = await prepare();
    await expect(deployer.check(state, secrets)).rejects.toMatchObject(failure("DirectorTooOld", "277.3.0 or later"));
  });
});

describe("nodes that a failed deploy has left unconfigured", () => {
  async function afterFailedScaleUp() {
    const site = await openSite();
    const single = await site.create({ plan: { nodes: 1 } });
    const cluster = await site.prepare({}, single);
    site.fake.hollow.failing.add(0);
    await expect(site.deploy(cluster)).rejects.toThrow("post-start");
    for (const set of [site.fake.hollow.broken, site.fake.hollow.curable]) set.add(1).add(2);
    return { ...site, single, cluster };
  }

  test("do not count as stopped, and a recreate of one is refused with the cure", async () => {
    const { director } = await afterFailedScaleUp();
    expect((await director.topology("shop")).nodes.map(({ stopped }) => stopped)).toEqual([false, false, false]);
    await expect(director.recreateNode("shop", "pg1", newTask())).rejects.toMatchObject({
      code: "NodeNotConfigured",
      hint: expect.stringContaining("howdah update"),
    });
  });

  test.for([
    ["cluster", [true, true, true]],
    ["single", [true]],
  ])("do not hold up a deploy of the %s", async ([plan, expected]) => {
    const site = await afterFailedScaleUp();
    await site.deployer.assertNodesAllow(site[plan].state, site[plan].secrets, {});
    await site.deploy(site[plan]);
    expect(withJobs(site.shop())).toEqual(expected);
  });

  test("are replaced by the next deploy when their VMs are dead", async () => {
    const { fake, deployer, deploy, single, shop } = await afterFailedScaleUp();
    const fixes = [];
    fake.interfere = ({ method, query }) => void (method === "POST" && fixes.push(query.has("fix")));
    fake.hollow.dead.add(2);
    await deployer.assertNodesAllow(single.state, single.secrets, {});
    await deploy(single);
    expect([fixes, withJobs(shop())]).toEqual([[true], [true]]);
  });

  test("do not pass for copies of the data", async () => {
    const { prepare, deploy, single } = await afterFailedScaleUp();
    const elsewhere = await prepare({ plan: { nodes: 3, azs: ["z2", "z3", "z4"] } }, single);
    await expect(deploy(elsewhere)).rejects.toMatchObject(failure("ZoneHoldsData", "pg0 in z1"));
  });
});

describe("a team's client", () => {
  async function openAsTeam(...more) {
    const site = await openSite();
    site.fake.uaa.clients.get(CLIENT).scopes = ["bosh.teams.data.admin", "credhub.write", ...more];
    return site;
  }

  test("is refused without bosh.read, which it needs to see the global configs", async () => {
    const { director } = await openAsTeam();
    await expect(director.catalog.inventory()).rejects.toMatchObject(
      failure("DirectorLogin", "bosh.teams.<team>.admin and bosh.read. It has bosh.teams.data.admin."),
    );
  });

  test("deploys with the global configs, and sees addons that are placed by team", async () => {
    const { fake, create, drift, shop } = await openAsTeam("bosh.read");
    const instance = await create();
    expect(shop().configIds).toEqual(fake.catalog.latest().map(({ id }) => id));
    fake.catalog.setConfig("runtime", "theirs", addon("{teams: [web]}"));
    expect(await drift(instance)).toEqual([]);
    fake.catalog.setConfig("runtime", "ours", addon("{teams: [data]}"));
    expect(await drift(instance)).toMatchObject([{ type: "runtime_config", name: "ours" }]);
  });

  test("waits out the create that it may not cancel, and then deletes", async () => {
    const { fake, director, prepare, deploy, shop } = await openAsTeam("bosh.read");
    const [creating, deleting, { hold, open }] = [newTask(), newTask(), gate()];
    fake.tasks.fates.push({ hold });
    const abandoned = deploy(await prepare(), { create: true }, creating).catch(() => {});
    await eventually("the create", () => fake.tasks.all.length > 0);
    creating.abort();
    await abandoned;
    const deleted = director.delete("shop", deleting);
    await eventually("the wait", () => deleting.steps.join().includes("only bosh.admin may cancel"));
    open();
    await deleted;
    expect(shop()).toBeUndefined();
  });
});

test("a voter that has lost its VM is not deleted by a scale-down, which would run no drain", async () => {
  const { create, prepare, deploy, shop } = await openSite();
  const five = await create({ plan: { nodes: 5 } });
  shop().instances[4].hasNoVm = true;
  await expect(deploy(await prepare({}, five))).rejects.toMatchObject(
    failure("NodeDown", "delete pg4 without a drain"),
  );
  expect(shop().instances).toHaveLength(5);
});

test("an instance whose names could not resolve is refused", async () => {
  const { fake, deployer, prepare } = await openSite();
  fake.catalog.deleteConfig("runtime", "dns");
  const { state, secrets } = await prepare();
  await expect(deployer.check(state, secrets)).rejects.toMatchObject(
    failure("NoBoshDns", "puts bosh-dns on the nodes"),
  );
});

test.for(["postgresql-15", "bpm"])("an addon that follows the job %s is drift", async (job) => {
  const { fake, create, drift } = await openSite();
  const instance = await create();
  fake.catalog.setConfig("runtime", "other", addon("{jobs: [{name: postgresql-14, release: postgresql-14}]}"));
  expect(await drift(instance)).toEqual([]);
  fake.catalog.setConfig("runtime", "follower", addon(`{jobs: [{name: ${job}, release: ${job}}]}`));
  expect(await drift(instance)).toMatchObject([{ type: "runtime_config", name: "follower" }]);
});

test("a node with several addresses is reached on its default network", async () => {
  const { fake, director, create, shop } = await openSite();
  await create();
  const ips = [0, 1, 2].map(fake.hollow.ipOf);
  fake.catalog.setConfig("cloud", "default", CLOUD_CONFIG.replace("10.0.0.0/24", ips[0].replace(/\d+$/, "0/24")));
  shop().instances[0].ipsBefore = ["127.1.0.1"];
  shop().instances[1].ipsAfter = ["127.255.0.1"];
  expect((await director.topology("shop")).nodes.map(({ host }) => host)).toEqual(ips);

  const dynamic =
    "networks: [{name: default, type: dynamic}, {name: a, subnets: [{range: 127.1.0.0/16}]}, {name: b, subnets: [{static: [127.255.0.1]}]}]";
  fake.catalog.setConfig("cloud", "default", dynamic);
  expect((await director.topology("shop")).nodes.map(({ host }) => host)).toEqual(ips);
});

test("an instance keeps its released name, and gains the one in the Director's domain only by an update", async () => {
  const { deployer, prepare, deploy, shop } = await openSite();
  const desired = (await prepare()).state;
  const { options } = desired.manifest.variables.find(({ name }) => name === "server_tls");
  options.alternative_names = options.alternative_names.filter((name) => name !== "shop.howdah.bosh");
  const released = await deployer.ensureSecrets(desired, null);
  const names = async ({ state, secrets }) => [
    (await deployer.cluster(state, secrets).endpoints()).host,
    parse(shop().manifest).instance_groups[0].jobs[0].provides.nodes.aliases.map(({ domain }) => domain),
  ];

  await deploy(released, { create: true });
  await deploy(released, { recreate: true });
  expect(await names(released)).toEqual(["shop.howdah.internal", ["shop.howdah.internal"]]);

  const updated = await prepare({}, released);
  await deploy(updated);
  expect(await names(updated)).toEqual(["shop.howdah.bosh", ["shop.howdah.bosh", "shop.howdah.internal"]]);
});

test("Ruby reads every string of a posted manifest as that string", async () => {
  const { create, shop } = await openSite();
  const tricky = ["1,000", ":foo", "oN", "0x_1", "1:30", "~", "2026-01-01", "a\u0085b\u2028c\u007f\ufeff", " a\n\tb "];
  await create({ config: Object.fromEntries(tricky.slice(0, 3).map((text, index) => [`app.s${index}`, text])) });
  const texts = [...tricky, ...fc.sample(fc.string({ unit: "binary" }), { seed: 1, numRuns: 500 })];
  const data = { list: texts, map: Object.fromEntries(texts.map((text) => [text, 1])), other: [1, 0.5, true, null] };
  const folder = folderWith({ "manifest.yml": shop().manifest, "data.yml": stringifyQuotedYaml(data) });
  const program = 'puts JSON.generate(YAML.unsafe_load(File.read(ARGV[0], encoding: "UTF-8")))';
  const read = async (file) =>
    JSON.parse(await runProgram("ruby", ["-ryaml", "-rjson", "-e", program, `${folder}/${file}`]));

  expect(await read("data.yml")).toEqual(data);
  const { config } = (await read("manifest.yml")).instance_groups[0].jobs[0].properties.postgresql;
  expect(config).toMatchObject({ "app.s0": "1,000", "app.s1": ":foo", "app.s2": "oN" });
});

test("a node whose VM was deleted past Howdah is recreated, and until then cannot be stopped", async () => {
  const { director, create, shop } = await openSite();
  await create();
  shop().instances[1].hasNoVm = true;
  await expect(director.stopNode("shop", "pg1", newTask())).rejects.toMatchObject(failure("NodeDown", "pg1"));
  await director.recreateNode("shop", "pg1", newTask());
  expect(shop().instances[1]).toMatchObject({ state: "started", hasNoVm: false, hasJobs: true });
});

describe("the routers", () => {
  const endpointsOf = (deployer, { state, secrets }) => deployer.cluster(state, secrets).endpoints();
  const jobsOf = ({ manifest }) => parse(manifest).instance_groups[0].jobs.map(({ name }) => name);

  test("come with PgBouncer and a read port, and a pooled instance's hosts lead past them", async () => {
    const { deployer, create, shop } = await openSite();
    const instance = await create({ pooling: "transaction" });
    expect(jobsOf(shop())).toEqual(expect.arrayContaining(["postgresql-router", "pgbouncer"]));
    expect(shop().properties["postgresql-info-webservice"].router).toMatchObject({ pgbouncer: { pool_size: 20 } });
    const nodes = Array(3).fill({ port: 5433 });
    expect(await endpointsOf(deployer, instance)).toMatchObject({ port: 5432, readPort: 5434, nodes });
  });

  test("leave no room for HAProxy", async () => {
    const { deployer, prepare } = await openSite();
    const { state, secrets } = await prepare({ opsFiles: ["use-haproxy"] });
    await expect(deployer.check(state, secrets)).rejects.toMatchObject(failure("NotOnBosh", "does not run on BOSH"));
  });

  test("are left out while the instance keeps a release without them, which refuses pooling", async () => {
    const { fake, deployer, create, prepare, deploy, shop } = await openSite();
    const { jobs } = fake.catalog.releases[0];
    fake.catalog.releases[0].jobs = ["postgresql-ha", "broker"];
    const instance = await create();
    const pooled = await prepare({ pooling: "transaction" }, instance);
    await expect(deployer.check(pooled.state, pooled.secrets)).rejects.toMatchObject(failure("NotOnBosh", "pgbouncer"));

    fake.catalog.releases.push({ name: "howdah", version: "0.2.0", jobs });
    await deploy(instance, { recreate: true });
    expect(jobsOf(shop())).not.toContain("postgresql-router");
    expect(shop().properties["postgresql-info-webservice"].router).toBeUndefined();
    expect((await endpointsOf(deployer, instance)).readPort).toBeUndefined();
  });
});
