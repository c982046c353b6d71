// The `bosh` Director against the fake one, without a broker: logins, deploys and tasks.
import { X509Certificate } from "node:crypto";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { notificationSettings } from "../../packages/contracts/src/index.ts";
import { sealChannels } from "../../packages/deployer/src/index.ts";
import { eventually } from "../harness/index.ts";
import { BoshError, CLIENT, SECRET } from "./fake/index.ts";
import { failure, gate, newTask, openSite } from "./kit.ts";

const S3 = { type: "s3", bucket: "b", endpoint: "s3.invalid", region: "r", access_key_id: "id" };
const isPost = ({ method, path }) => method === "POST" && path === "/deployments";
const told = (task, words) => eventually(words, () => task.steps.some((step) => step.includes(words)));

describe("logging in", () => {
  test("shares a token, renews it before it expires, and replaces one that is revoked", async () => {
    const { fake, director } = await openSite();
    await Promise.all([director.catalog.inventory(), director.deployments()]);
    expect(fake.uaa.issued).toBe(1);
    fake.uaa.revokeTokens();
    await director.catalog.inventory();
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
    await expect(director.catalog.inventory()).rejects.toMatchObject(failure(code, words));
  });

  test("names a missing scope, and takes no foreign 404 for a missing deployment", async () => {
    const { fake, director, create } = await openSite();
    fake.uaa.clients.get(CLIENT).scopes = ["bosh.read", "credhub.write"];
    await expect(create()).rejects.toMatchObject(failure("DirectorLogin", "needs the scope bosh.admin"));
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
    expect(instance_groups[0].jobs.map(({ name }) => name)).toEqual([
      "postgresql-ha",
      "postgresql-router",
      "postgresql-15",
      "bpm",
    ]);
    const endpoints = await deployer.cluster(instance.state, instance.secrets).endpoints();
    expect(instance_groups[0].jobs[0].provides.nodes.aliases).toMatchObject([
      { domain: endpoints.host, health_filter: "healthy" },
      { domain: "shop.howdah.internal", health_filter: "healthy" },
    ]);
    const certificate = new X509Certificate(shop().properties.postgresql.tls.certificate);
    const hosts = [endpoints, ...endpoints.nodes].map(({ host }) => host);
    expect(new Set(hosts).size).toBe(4);
    expect(hosts.filter((host) => !certificate.checkHost(host))).toEqual([]);
  });

  test("keeps every secret in the config server, until the delete", async () => {
    const repository = { ...S3, secret_access_key: "bucket-((key))", ca_file: "/etc/ca.pem" };
    const { fake, director, create, shop } = await openSite({ repository, backupCa: "PEM" });
    fake.credHub.values.set("/lab/shop/of-an-addon", { key: "kept" });
    const { secrets } = await create();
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

  test("gives each of two sites a group in its own zones, and refuses a site that has none", async () => {
    const { deployer, director, prepare, create, shop } = await openSite();
    const opsFiles = ["two-sites"];
    const { state, secrets } = await create({ opsFiles, plan: { nodes: 3, azs: ["z1-a", "z1-b", "z2", "z10"] } });
    expect(parse(shop().manifest).instance_groups).toMatchObject([
      { name: "pg", instances: 3, azs: ["z1-a", "z1-b"] },
      { name: "pg-2", instances: 3, azs: ["z2"] },
    ]);
    expect((await director.topology("shop")).nodes.slice(2, 4)).toMatchObject([
      { id: "pg2", site: "z1", site_role: "primary" },
      { id: "pg10", site: "z2", site_role: "secondary" },
    ]);
    const { host } = (await deployer.cluster(state, secrets).endpoints()).nodes[4];
    expect(host).toBe("q-i1s4.pg-2.default.shop.bosh");
    expect(new X509Certificate(shop().properties.postgresql.tls.certificate).checkHost(host)).toBeDefined();

    const lacking = await prepare({ opsFiles, plan: { nodes: 3, azs: ["z1", "z3"] } });
    await expect(deployer.check(lacking.state, lacking.secrets)).rejects.toThrow("The site z2 needs a zone");
  });

  test("adds a second site to a cluster whose nodes have moved into the first", async () => {
    const { director, create, prepare, deploy } = await openSite();
    const spread = await create();
    const twoSites = { opsFiles: ["two-sites"], plan: { nodes: 3, azs: ["z1", "z1-b", "z2"] } };
    await expect(deploy(await prepare(twoSites, spread))).rejects.toMatchObject(failure("ZoneHoldsData"));
    const moved = await prepare({ plan: { nodes: 3, azs: ["z1", "z1-b", "z2"] } }, spread);
    await deploy(moved);
    await deploy(await prepare(twoSites, moved));
    const { nodes } = await director.topology("shop");
    expect(nodes.map(({ id, site }) => `${id} ${site}`).join()).toBe("pg0 z1,pg2 z1,pg3 z1,pg10 z2,pg11 z2,pg12 z2");
  });

  test("takes a major's programs back off the nodes when adding them fails", async () => {
    const { fake, deployer, create, prepare, shop } = await openSite();
    const instance = await create();
    const { manifest } = shop();
    fake.catalog.releases.push({ name: "postgresql-17", version: "17.1", jobs: ["postgresql-17"] });
    const { state, secrets } = await prepare({ major: 17 }, instance);
    fake.hollow.failing.add(1);
    await expect(deployer.checkUpgrade(state, secrets, newTask())).rejects.toThrow("post-start");
    expect(shop().instances.map(({ applied }) => JSON.parse(applied))).toEqual([0, 1, 2].map(() => parse(manifest)));
  });

  test("refuses a procedure on the first release's agents, and one from a worker that was taken over", async () => {
    const { fake, deployer, create } = await openSite();
    await create();
    const recover = (generation) =>
      deployer.procedures.recover(
        "shop",
        { node: "pg1", highestTerm: null },
        { ...newTask(), token: { operation: "a", attempt: 1, generation } },
      );
    fake.hollow.runsTasks = false;
    await expect(recover(2)).rejects.toMatchObject({
      code: "AgentTooOld",
      hint: expect.stringContaining("howdah update"),
    });
    await expect(recover(1)).rejects.toMatchObject(failure("Fenced"));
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
