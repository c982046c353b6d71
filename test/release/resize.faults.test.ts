// The cases share one deployment, and each leaves it as the next needs it.
import { mkdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { readStatus } from "../../packages/deployer/src/cluster/agents.ts";
import { switchOver } from "../../packages/deployer/src/cluster/primary.ts";
import { eventually, query } from "../harness/index.ts";
import { canPartition } from "../lab/network.ts";
import { Writers } from "../lab/writers.ts";
import { stageReleases } from "./compile.ts";
import { Deployment } from "./deployment.ts";
import { instanceManifests } from "./manifests.ts";
import { canMount } from "./vm.ts";

describe.skipIf(!canPartition || !canMount)("a deployment that grows, breaks and shrinks", { timeout: 600_000 }, () => {
  let releases = null;
  let deployment = null;
  let manifestFor = null;
  let writers = null;

  const expectHealthy = async (nodes) => {
    const voters = Array.from({ length: nodes }, (_, index) => `pg${index}`);
    expect(await deployment.status()).toMatchObject({ problems: [], voters });
    await writers.progress();
    expect(await deployment.missing([...writers.acknowledged])).toEqual([]);
  };

  /** One for each VM that there may come to be. */
  const startWriters = () => {
    const template = deployment.vms[0];
    const nodes = [0, 1, 2, 3, 4].map((index) => ({
      uri: template.uri.replace(template.host, deployment.network.address(index)),
    }));
    writers = new Writers({ nodes, eventually }, { throughRouter: 0, pauseMs: 50 });
  };

  beforeAll(async () => {
    releases = await stageReleases();
    manifestFor = await instanceManifests(releases.major);
    deployment = await Deployment.create(releases, 5);
  });

  afterAll(async () => {
    await writers?.stop();
    await deployment?.dispose();
    await releases?.dispose();
  });

  test("a single node deploys, and is updated", async () => {
    await deployment.deploy(manifestFor({ nodes: 1 }));
    await deployment.bind();
    startWriters();
    await deployment.deploy(manifestFor({ nodes: 1, config: { work_mem: "8MB" } }));
    await expectHealthy(1);
    expect(await query(deployment.vms[0].uri, "show work_mem")).toEqual([{ work_mem: "8MB" }]);
  });

  test("drain does not let the only node be deleted, as a change of zone would", async () => {
    await expect(deployment.stop(deployment.vms[0], ["delete", "delete", "keep"])).rejects.toThrow("the only copy");
    await expectHealthy(1);
  });

  test("pre-start refuses a VM without a persistent disk, and data of another major", async () => {
    const [vm] = deployment.vms;
    const data = join(vm.folder, `store/postgresql${releases.major}`);
    await deployment.stop(vm);
    vm.hasDisk = false;
    await expect(vm.hook("pre-start")).rejects.toThrow("There is no persistent disk");
    vm.hasDisk = true;
    await rename(data, join(vm.folder, "store/postgresql13"));
    await expect(vm.hook("pre-start")).rejects.toThrow("/var/vcap/store holds postgresql13");
    await rename(join(vm.folder, "store/postgresql13"), data);
    await deployment.start(vm);
  });

  test("it grows to three nodes, and to five", async () => {
    for (const nodes of [3, 5]) {
      await deployment.deploy(manifestFor({ nodes }));
      await expectHealthy(nodes);
    }
  });

  test("it shrinks to three, although a node that leaves is the primary", async () => {
    await switchOver(deployment.agents, "pg4");
    await deployment.deploy(manifestFor({ nodes: 3 }));
    await expectHealthy(3);
  });

  test("a setting that PostgreSQL refuses stops the deploy at the canary, and the old manifest repairs it", async () => {
    await expect(deployment.deploy(manifestFor({ nodes: 3, config: { work_mem: "lots" } }))).rejects.toThrow(
      /pg0 does not come up/,
    );
    await writers.progress();
    await deployment.deploy(manifestFor({ nodes: 3 }));
    await expectHealthy(3);
  });

  test("lower limits reach the primary", async () => {
    await deployment.deploy(manifestFor({ nodes: 3, config: { max_connections: 60 } }));
    await writers.progress();
    expect(await query((await deployment.primary()).uri, "show max_connections")).toEqual([{ max_connections: "60" }]);
  });

  test("it stops and starts one node at a time, in another order", async () => {
    for (const vm of deployment.vms) await deployment.stop(vm);
    for (const vm of deployment.vms.toReversed()) await deployment.start(vm);
    await expectHealthy(3);
  });

  test("a founder that has lost its disk makes no new database, and clones", async () => {
    const [founder, , absent] = deployment.vms;
    await deployment.stop(absent);
    await founder.kill();
    await rm(join(founder.folder, "store"), { recursive: true });
    await mkdir(join(founder.folder, "store"));
    await deployment.start(founder);
    expect(await readStatus(founder, deployment.agents.password, 20_000)).toMatchObject({
      has_data: false,
      term: null,
    });

    await deployment.start(absent);
    await founder.hook("post-deploy");
    await expectHealthy(3);
  });

  test("a node whose deletion is called off votes again", async () => {
    await deployment.stop(deployment.vms[2], ["delete", "delete", "keep"]);
    expect(await deployment.status()).toMatchObject({ voters: ["pg0", "pg1"] });
    await deployment.deploy(deployment.manifest);
    await expectHealthy(3);
  });

  test("it shrinks to one", async () => {
    await deployment.deploy(manifestFor({ nodes: 1 }));
    await expectHealthy(1);
  });
});

test.skipIf(!canPartition || !canMount)(
  "five nodes deploy from nothing",
  { timeout: 600_000 },
  async ({ onTestFinished }) => {
    const releases = await stageReleases();
    onTestFinished(() => releases.dispose());
    const deployment = await Deployment.create(releases, 5);
    onTestFinished(() => deployment.dispose());
    await deployment.deploy((await instanceManifests(releases.major))({ nodes: 5 }));
    expect(await deployment.status()).toMatchObject({ problems: [], voters: ["pg0", "pg1", "pg2", "pg3", "pg4"] });
  },
);
