import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { packRelease } from "../../packages/deployer/src/index.ts";
import { SHIPPED } from "../../packages/deployer/src/templates/test-kit.ts";
import { folderWith } from "../harness/folder.ts";
import { BoshError, CLOUD_CONFIG } from "./fake/index.ts";
import { failure, newTask, openSite } from "./kit.ts";

const DNS_CONFIG = `
releases: [{name: bosh-dns, version: 1.39.18, url: "https://example.com/dns.tgz", sha1: abc}]
addons:
- name: dns
  include: {stemcell: [{os: ubuntu-noble}]}
  jobs: [{name: bosh-dns, release: bosh-dns, properties: {tls: ((/dns_tls)), token: hunter2-hunter2}}]
variables: [{name: /dns_tls, type: certificate, options: {key_usage: [digital_signature]}}]
`;
const states = (deployment) => deployment.instances.map(({ state }) => state);

describe("drift", () => {
  test("comes from stemcells, releases and the configs that reach the instance, in four calls", async () => {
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
    expect(fake.calls).toHaveLength(4);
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
  const versions = async () =>
    (await director.catalog.inventory()).releases.find(({ name }) => name === "syslog")?.versions;
  await expect(director.catalog.uploadRelease(archive, () => Promise.reject(new Error("no")))).rejects.toThrow("no");
  expect(await versions()).toBeUndefined();
  expect(await director.catalog.uploadRelease(archive, async () => {})).toEqual({
    name: "syslog",
    version: "12.10",
    jobs: ["forwarder"],
  });
  expect(await versions()).toEqual(["12.10"]);
  for (const other of [
    await pack("name: local\nversion: 1\njobs: [a]"),
    await readFile(join(SHIPPED, "postgresql-single.yml.hbs")),
  ]) {
    await expect(director.catalog.uploadRelease(other, async () => {})).rejects.toMatchObject(failure("BadRelease"));
  }

  await expect(director.catalog.updateRuntimeConfig("dns", DNS_CONFIG)).rejects.toThrow("((/dns_tls))");
  await director.catalog.updateRuntimeConfig("tags", "tags: {team: data}");
  expect((await director.catalog.inventory()).runtimeConfigs).toMatchObject([
    { name: "dns" },
    { name: "tags", content: "tags: {team: data}" },
  ]);
  expect([
    await director.catalog.deleteRuntimeConfig("tags"),
    await director.catalog.deleteRuntimeConfig("tags"),
  ]).toEqual([true, false]);
});
