// The `bosh` Director against the fake one, without a broker.
import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { notificationSettings } from "../../packages/contracts/src/index.ts";
import { packRelease, sealChannels } from "../../packages/deployer/src/index.ts";
import { folderWith, SHIPPED } from "../../packages/deployer/src/templates/test-kit.ts";
import { eventually } from "../harness/index.ts";
import { BoshError, CLIENT, CLOUD_CONFIG, SECRET } from "./fake/index.ts";
import { failure, gate, newTask, openSite } from "./kit.ts";

const DNS_CONFIG = `
releases: [{name: bosh-dns, version: 1.39.18, url: "https://example.com/dns.tgz", sha1: abc}]
addons:
- name: dns
  include: {stemcell: [{os: ubuntu-noble}]}
  jobs: [{name: bosh-dns, release: bosh-dns, properties: {tls: ((/dns_tls)), token: hunter2-hunter2}}]
variables: [{name: /dns_tls, type: certificate, options: {key_usage: [digital_signature]}}]
`;
const S3 = { type: "s3", bucket: "b", endpoint: "s3.invalid", region: "r", access_key_id: "id" };
const isPost = ({ method, path }) => method === "POST" && path === "/deployments";
const states = (deployment) => deployment.instances.map(({ state }) => state);
const told = (task, words) => eventually(words, () => task.steps.some((step) => step.includes(words)));

describe("logging in", () => {
  test("shares a token, renews it before it expires, and replaces one that is revoked", async () => {
    const { fake, director } = await openSite();
    await Promise.all([director.inventory(), director.deployments()]);
    expect(fake.uaa.issued).toBe(1);
    fake.uaa.revokeTokens();
    await director.inventory();
    expect(fake.uaa.issued).toBe(2);

    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 500_000 });
    onTestFinished(() => vi.useRealTimers());
    fake.calls.length = 0;
    await director.deployments();
    expect([fake.uaa.issued, fake.calls]).toEqual([3, ["GET /deployments"]]);
  });

  test.for([
    ["uaa", { secret: "wrong" }, "DirectorLogin", "UAA does not accept the client howdah"],
    ["basic", { secret: "wrong" }, "DirectorLogin", "does not accept the login of howdah"],
    ["basic", { ca: undefined }, "DirectorUnreachable", "UNABLE_TO_VERIFY"],
  ])("says what is wrong: %s with %o", async ([auth, access, code, words]) => {
    const { director } = await openSite({ auth, access });
    await expect(director.inventory()).rejects.toMatchObject(failure(code, words));
  });

  test("names a missing scope, and takes no foreign 404 for a missing deployment", async () => {
    const { fake, director, create } = await openSite();
    fake.uaa.clients.get(CLIENT).scopes = ["bosh.read", "credhub.write"];
    await expect(create()).rejects.toMatchObject(failure("DirectorLogin", "scopes: bosh.admin"));
    expect(await director.topology("shop")).toBeNull();
    fake.interfere = () => ({ status: 404, body: "<html>Not Found</html>" });
    await expect(director.topology("shop")).rejects.toMatchObject(failure("DirectorAnswer", "HTTP 404"));
  });
});

describe("a deploy", () => {
  test("posts pinned versions, bpm and the primary's alias, and tells each step", async () => {
    const { deployer, prepare, deploy, shop } = await openSite({ auth: "basic" });
    const [instance, task] = [await prepare(), newTask()];
    await deployer.check(instance.state, instance.secrets);
    await deploy(instance, { create: true }, task);
    const nodes = ["pg0", "pg1", "pg2"];
    const each = (verb) => nodes.map((id) => `${verb} node ${id}`);
    expect(task.steps).toEqual(["Preparing deployment", ...each("Creating"), ...each("Updating")]);

    const { releases, instance_groups } = parse(shop().manifest);
    expect(releases.map(({ version }) => version)).toEqual(["0.1.0", "15.1", "1.4.2"]);
    expect(instance_groups[0].jobs.map(({ name }) => name)).toEqual(["postgresql-ha", "postgresql-15", "bpm"]);
    const endpoints = await deployer.cluster(instance.state, instance.secrets).endpoints();
    expect(instance_groups[0].jobs[0].provides.nodes.aliases).toMatchObject([
      { domain: endpoints.host, health_filter: "healthy" },
    ]);
    const certificate = new X509Certificate(shop().properties.postgresql.tls.certificate);
    const hosts = [endpoints, ...endpoints.nodes].map(({ host }) => host);
    expect(new Set(hosts).size).toBe(4);
    expect(hosts.filter((host) => !certificate.checkHost(host))).toEqual([]);
  });

  test("keeps every secret in the config server, until the delete", async () => {
    const repository = { ...S3, secret_access_key: "bucket-((key))", ca_file: "/etc/ca.pem" };
    const { fake, director, deployer, create, shop } = await openSite({ repository, backupCa: "PEM" });
    fake.credHub.values.set("/lab/shop/of-an-addon", { key: "kept" });
    const { state, secrets } = await create();
    for (const secret of [secrets.agent_password, secrets["@backup_passphrase"], "PRIVATE KEY", "bucket-"]) {
      expect(shop().manifest).not.toContain(secret);
      expect(JSON.stringify(shop().properties)).toContain(secret);
    }
    expect(shop().properties.postgresql.backup_ca).toBe("PEM");
    expect(shop().manifest).not.toContain("ca_file");

    const location = shop().properties.postgresql.backup;
    await director.useRepository("shop", location, newTask());
    const moved = { ...location, repository: { ...repository, bucket: "other" } };
    await expect(director.useRepository("shop", moved, newTask())).rejects.toMatchObject(failure("RepositoryMoved"));
    await expect(deployer.backups(state, secrets).verify("label", newTask())).rejects.toMatchObject(
      failure("NotOnBosh"),
    );

    await director.delete("shop", newTask());
    expect([...fake.credHub.values.keys()]).toEqual(["/lab/shop/of-an-addon"]);
  });

  test("keeps the secrets of notification channels there too", async () => {
    const webhook = { name: "chat", type: "webhook", url: "https://chat.test/T0KEN", secret: "signs-((every))-post" };
    const channels = sealChannels(notificationSettings.parse({ channels: [webhook] }), Buffer.alloc(32));
    const { create, shop } = await openSite({ channels });
    await create();
    expect(shop().manifest).not.toMatch(/T0KEN|signs-/);
    expect(shop().properties["postgresql-info-webservice"].notifications.channels).toMatchObject([webhook]);
  });

  test("posts nothing when the config server refuses, unless it is turned off or has another client", async () => {
    const outcomes = [];
    for (const configServer of [{}, false, { client: "vault", secret: SECRET }]) {
      const { fake, create, posts, shop } = await openSite({ configServer });
      fake.uaa.clients.get(CLIENT).scopes = ["bosh.admin"];
      fake.uaa.clients.set("vault", { secret: SECRET, scopes: ["credhub.write"] });
      const outcome = await create().then(
        () => shop().manifest.includes("PRIVATE KEY"),
        ({ code }) => code,
      );
      outcomes.push([outcome, posts()]);
    }
    expect(outcomes).toEqual([
      ["DirectorLogin", 0],
      [true, 1],
      [false, 1],
    ]);
  });

  test("refuses text that BOSH would read as a variable, and two nodes at once", async () => {
    const repository = { ...S3, secret_access_key: "bucket-((key))" };
    const { deployer, prepare, create, posts } = await openSite({ auth: "basic", repository });
    await expect(create()).rejects.toMatchObject(failure("InvalidManifest", "would take for a variable"));
    expect(posts()).toBe(0);
    const { state, secrets } = await prepare();
    state.manifest.instance_groups[0].update = { max_in_flight: 2 };
    await expect(deployer.check(state, secrets)).rejects.toMatchObject(failure("InvalidManifest", "max_in_flight"));
  });

  test("refuses a second site", async () => {
    const { deployer, prepare } = await openSite();
    const { state, secrets } = await prepare({ opsFiles: ["two-sites"] });
    await expect(deployer.check(state, secrets)).rejects.toMatchObject(failure("NotOnBosh", "second site"));
  });

  test("never makes empty nodes in place of a deployment that is gone", async () => {
    const { prepare, deploy, posts } = await openSite();
    await expect(deploy(await prepare())).rejects.toMatchObject(failure("NotDeployed"));
    expect(posts()).toBe(0);
  });

  test("waits for a standby that does not replicate", async () => {
    const { fake, prepare, deploy } = await openSite();
    fake.hollow.broken.add(2);
    const task = newTask();
    const deploying = deploy(await prepare(), { create: true }, task);
    await told(task, "Waiting, as pg2 does not replicate");
    fake.hollow.broken.clear();
    await deploying;
  });
});

describe("a task", () => {
  test.for([
    ["lose", 1],
    ["drop", 2],
    [{ status: 502 }, 2],
  ])("runs once when its post meets %o", async ([verdict, tries]) => {
    const { fake, create, posts } = await openSite();
    fake.interfere = (asked) => (isPost(asked) && posts() === 1 ? verdict : undefined);
    await create();
    expect([posts(), fake.tasks.all.length]).toEqual([tries, 1]);
  });

  test("is followed by the next attempt, through an outage, and gives the same result once it has ended", async () => {
    const { fake, prepare, deploy, posts } = await openSite();
    const [instance, first, { hold, open }] = [await prepare(), newTask(), gate()];
    fake.tasks.fates.push({ hold });
    const interrupted = deploy(instance, { create: true }, first);
    await told(first, "Preparing");
    first.abort();
    await expect(interrupted).rejects.toMatchObject({ name: "AbortError" });

    const second = newTask(first.contextId);
    const resumed = deploy(instance, { create: true }, second);
    await told(second, "Preparing");
    fake.interfere = () => "drop";
    await told(second, "The BOSH Director cannot be reached");
    fake.uaa.revokeTokens();
    fake.interfere = null;
    open();
    await resumed;
    await deploy(instance, { create: true }, newTask(first.contextId));
    expect([posts(), second.steps.at(-1)]).toEqual([1, "Updating node pg2"]);
  });

  test("waits for another's lock, and then runs", async () => {
    const { fake, create, deploy } = await openSite();
    const [instance, task, { hold, open }] = [await create(), newTask(), gate()];
    const { id } = fake.tasks.begin("scan and fix", "shop", "", () => hold);
    const deploying = deploy(instance, { recreate: true }, task);
    await told(task, `Waiting for BOSH task ${id}, which holds`);
    open();
    await deploying;
    expect(fake.tasks.all.map(({ state }) => state)).toEqual(["done", "done", "error", "done"]);
  });

  test("fails with its whole error and no secret, is not run again, and leaves a row that a delete removes", async () => {
    const { fake, director, prepare, deploy, posts, shop } = await openSite();
    const [instance, task] = [await prepare(), newTask()];
    const cause = `Unable to render ${"templates ".repeat(20)}with ${instance.secrets.agent_password} at the end`;
    fake.tasks.fates.push({ fail: new BoshError(80_006, cause) });
    for (const attempt of [task, newTask(task.contextId)]) {
      await expect(deploy(instance, { create: true }, attempt)).rejects.toThrow("with <redacted> at the end.");
    }
    expect([posts(), shop().manifest, await director.deployments()]).toEqual([1, null, ["shop"]]);
    for (let round = 0; round < 2; round++) await director.delete("shop", newTask());
    expect([await director.deployments(), fake.tasks.all.length]).toEqual([[], 2]);
  });

  test("says so when it is cancelled, or its worker dies", async () => {
    const { fake, prepare, deploy } = await openSite();
    const [instance, task] = [await prepare(), newTask()];
    fake.tasks.fates.push({ hold: gate().hold }, { timeOut: true });
    const deploying = deploy(instance, { create: true }, task);
    await told(task, "Preparing");
    Object.assign(fake.tasks.all[0], { state: "cancelling" }).cancel();
    await expect(deploying).rejects.toMatchObject(failure("TaskCancelled", "task 1"));
    await expect(deploy(instance, { create: true })).rejects.toMatchObject(failure("TaskLost", "task 2"));
  });

  test("is cancelled when it takes too long, and a Director that stays away fails the call", async () => {
    const { fake, create, director } = await openSite({ timeoutMs: 0 });
    fake.tasks.fates.push({ hold: gate().hold });
    await expect(create()).rejects.toMatchObject(failure("TaskTooSlow"));
    await eventually("the cancellation", () => fake.tasks.all[0].state === "cancelled");
    fake.interfere = () => "drop";
    await expect(director.delete("shop", newTask())).rejects.toMatchObject(failure("DirectorUnreachable"));
  });

  test("of a cancelled create is ended by the delete, which uses force only on silent VMs", async () => {
    const { fake, director, prepare, deploy, shop } = await openSite();
    const creating = newTask();
    const [iaas, silent] = [new BoshError(100, "CPI error"), new BoshError(450_002, "Timed out sending 'drain'")];
    fake.tasks.fates.push({ hold: gate().hold }, { fail: iaas }, { fail: silent });
    const abandoned = deploy(await prepare(), { create: true }, creating).catch(() => {});
    await told(creating, "Preparing");
    creating.abort();
    await abandoned;
    const forced = [];
    fake.interfere = ({ method, path, query }) => {
      if (method === "DELETE" && path === "/deployments/shop") forced.push(query.has("force"));
    };
    await expect(director.delete("shop", newTask())).rejects.toThrow("CPI error");
    await director.delete("shop", newTask());
    expect([fake.tasks.all[0].state, forced, shop()]).toEqual(["cancelled", [false, false, true], undefined]);
  });
});

describe("drift", () => {
  test("comes from stemcells, releases and the configs that reach the instance, in three calls", async () => {
    const { fake, create, drift } = await openSite();
    const { catalog } = fake;
    catalog.setConfig("runtime", "dns", DNS_CONFIG);
    const instance = await create();
    expect(JSON.stringify(instance.state)).not.toContain("hunter2");

    catalog.setConfig("runtime", "dns", `${DNS_CONFIG}# a comment`);
    catalog.setConfig("runtime", "windows", DNS_CONFIG.replace("ubuntu-noble", "windows2019"));
    catalog.setConfig("runtime", "theirs", DNS_CONFIG, "another-team");
    catalog.setConfig("runtime", "unreadable", "addons: [");
    catalog.setConfig("cloud", "default", CLOUD_CONFIG.replace("cpus: 8", "cpus: 9").replace("10.0.0.2", "10.0.0.3"));
    expect(await drift(instance)).toEqual([]);

    catalog.stemcells.push("1.10");
    catalog.releases.push({ name: "bpm", version: "1.4.10", jobs: ["bpm"] });
    catalog.setConfig("runtime", "dns", DNS_CONFIG.replace("hunter2", "hunter3"));
    catalog.setConfig("cloud", "default", CLOUD_CONFIG.replace("cpus: 2", "cpus: 4"));
    fake.calls.length = 0;
    expect(await drift(instance)).toMatchObject([
      { type: "stemcell", current_version: "1.9", version: "1.10", impact: "recreate" },
      { type: "release", name: "bpm", version: "1.4.10", impact: "restart" },
      { type: "runtime_config", name: "dns", impact: "restart" },
      { type: "runtime_config", name: "cloud-config/vm_types/default", impact: "recreate" },
    ]);
    expect(fake.calls).toHaveLength(3);
  });

  test("leaves bpm to a runtime config that brings it", async () => {
    const { fake, create, shop } = await openSite();
    fake.catalog.releases.push({ name: "bpm", version: "2", jobs: ["bpm"] });
    const config = "releases: [{name: bpm, version: 1.4.2}]\naddons: [{name: a, jobs: [{name: bpm, release: bpm}]}]";
    fake.catalog.setConfig("runtime", "bpm", config);
    await create();
    const { releases, instance_groups } = parse(shop().manifest);
    expect(releases.at(-1)).toEqual({ name: "bpm", version: "1.4.2" });
    expect(instance_groups[0].jobs.map(({ name }) => name)).not.toContain("bpm");
  });

  test("stays out of a repair, which says so when what it is pinned to is gone", async () => {
    const { fake, create, deploy, shop } = await openSite();
    const instance = await create();
    const { manifest, configIds } = shop();
    fake.catalog.stemcells.push("2.0");
    fake.catalog.setConfig("runtime", "dns", DNS_CONFIG);
    fake.catalog.setConfig("cloud", "default", `${CLOUD_CONFIG}# newer`);
    for (const repair of [{ recreate: true }, { restart: true }, {}]) await deploy(instance, repair);
    expect(shop()).toMatchObject({ manifest, configIds });

    const pinned = (words) => ({ message: expect.stringContaining(words), hint: expect.stringContaining("pinned") });
    fake.catalog.stemcells.shift();
    await expect(deploy(instance, { recreate: true })).rejects.toMatchObject(pinned("version '1.9'"));
    fake.catalog.configs.shift();
    await expect(deploy(instance, { recreate: true })).rejects.toMatchObject(pinned("invalid config ID"));
  });
});

describe("commands", () => {
  test("take the primary last, and a start leaves down the node that was stopped by itself", async () => {
    const { fake, director, create, deploy, shop } = await openSite();
    const instance = await create({ plan: { nodes: 5 } });
    await director.stopNode("shop", "pg3", newTask());
    const [restarting, stopping] = [newTask(), newTask()];
    await deploy(instance, { restart: true }, restarting);
    await director.stop("shop", stopping);
    for (const { steps } of [restarting, stopping]) {
      expect(steps.flatMap((step) => /node (.*)/.exec(step)?.[1] ?? [])).toEqual(["pg1", "pg2", "pg4", "pg0"]);
    }
    expect((await director.topology("shop")).stopped).toBe(true);
    await director.start("shop", newTask());
    await director.recreateNode("shop", "pg3", newTask());
    expect(states(shop())).toEqual(["started", "started", "started", "detached", "started"]);
    const { stopped, nodes } = await director.topology("shop");
    expect([stopped, nodes.filter((node) => node.stopped).map(({ id }) => id)]).toEqual([false, ["pg3"]]);

    fake.tasks.fates.push({}, { fail: new BoshError(100, "drain failed") });
    await expect(director.stop("shop", newTask())).rejects.toThrow("drain failed");
    expect(states(shop())).toEqual(["started", "started", "started", "detached", "started"]);
  });

  test("take no node that the majority needs", async () => {
    const { fake, director, create, prepare, deploy } = await openSite();
    const instance = await create();
    await director.stopNode("shop", "pg2", newTask());
    const [tasks, refusal] = [fake.tasks.all.length, failure("MajorityNeedsNode", "Out of service: pg2")];
    await expect(director.recreateNode("shop", "pg1", newTask())).rejects.toMatchObject(refusal);
    await expect(deploy(await prepare({ requireTls: true }, instance))).rejects.toMatchObject(refusal);
    expect(fake.tasks.all).toHaveLength(tasks);
    // This is the rollback.
    await deploy(instance);
    await expect(deploy(instance, { restart: true })).rejects.toMatchObject(refusal);

    await director.startNode("shop", "pg2", newTask());
    fake.hollow.broken.add(2);
    await expect(director.recreateNode("shop", "pg0", newTask())).rejects.toMatchObject(refusal);
  });
});

test("uploads a BOSH release once it is approved, and runtime configs that the Director can fill in", async () => {
  const { director } = await openSite({ auth: "basic" });
  const pack = (text) => packRelease(folderWith({ "release.MF": text }));
  const archive = await pack("name: syslog\nversion: 12.10\njobs:\n- name: forwarder\n  fingerprint: abc\n");
  const versions = async () => (await director.inventory()).releases.find(({ name }) => name === "syslog")?.versions;
  await expect(director.uploadRelease(archive, () => Promise.reject(new Error("no")))).rejects.toThrow("no");
  expect(await versions()).toBeUndefined();
  expect(await director.uploadRelease(archive, async () => {})).toEqual({
    name: "syslog",
    version: "12.10",
    jobs: ["forwarder"],
  });
  expect(await versions()).toEqual(["12.10"]);
  for (const other of [
    await pack("name: local\nversion: 1\njobs: [a]"),
    await readFile(join(SHIPPED, "postgresql-single.yml.hbs")),
  ]) {
    await expect(director.uploadRelease(other, async () => {})).rejects.toMatchObject(failure("BadRelease"));
  }

  await expect(director.updateRuntimeConfig("dns", DNS_CONFIG)).rejects.toThrow("((/dns_tls))");
  await director.updateRuntimeConfig("tags", "tags: {team: data}");
  expect((await director.inventory()).runtimeConfigs).toMatchObject([{ name: "tags", content: "tags: {team: data}" }]);
  expect([await director.deleteRuntimeConfig("tags"), await director.deleteRuntimeConfig("tags")]).toEqual([
    true,
    false,
  ]);
});
