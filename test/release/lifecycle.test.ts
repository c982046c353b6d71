// The cases share one cluster, and each leaves it as the next needs it.
import { access, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually, isListening, query } from "../harness/index.ts";
import { canPartition } from "../lab/network.ts";
import { Writers } from "../lab/writers.ts";
import { stageReleases } from "./compile.ts";
import { Deployment } from "./deployment.ts";
import { instanceManifests } from "./manifests.ts";
import { canMount } from "./vm.ts";

describe.skipIf(!canPartition || !canMount)("three nodes, in BOSH's order", { timeout: 400_000 }, () => {
  let releases = null;
  let deployment = null;
  let manifestFor = null;
  let writers = null;

  beforeAll(async () => {
    releases = await stageReleases();
    manifestFor = await instanceManifests(releases.major);
    deployment = await Deployment.create(releases, 3);
  });

  afterAll(async () => {
    await writers?.stop();
    await deployment?.dispose();
    await releases?.dispose();
  });

  test("a first deploy, one node at a time, ends in a healthy cluster whose name is the primary's alone", async () => {
    await deployment.deploy(manifestFor({ nodes: 3 }));
    expect(await deployment.status()).toMatchObject({ problems: [], primary: "pg0", voters: ["pg0", "pg1", "pg2"] });
    expect((await deployment.healthy()).map(({ id }) => id)).toEqual(["pg0"]);

    const [first, second] = deployment.vms;
    await access(join(first.folder, `store/postgresql${releases.major}/bootstrap_first.lock`));
    await access(join(first.folder, `store/postgresql${releases.major}-locks/master_role.lock`));
    const { code, stdout, stderr } = await second.script("postgresql-ha", "debug/status.sh");
    expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 0, id: "pg1", upstream_node_id: "pg0" });
    expect(stderr).toContain("Primary: pg0");
  });

  test("a rolling update onto new VMs switches over, and loses no write", async () => {
    await deployment.bind();
    writers = new Writers(deployment.forWriters, { throughRouter: 0, pauseMs: 50 });
    await writers.progress();
    await deployment.deploy(manifestFor({ nodes: 3, config: { max_connections: 120 } }), { recreate: true });
    await writers.progress();

    expect(await deployment.status()).toMatchObject({ problems: [] });
    expect(await deployment.missing([...writers.acknowledged])).toEqual([]);
    for (const { uri } of deployment.vms) {
      expect(await query(uri, "show max_connections")).toEqual([{ max_connections: "120" }]);
    }
  });

  test("when the primary's VM dies, another node takes over its name and every write", async () => {
    const dead = await deployment.primary();
    await dead.kill();
    await eventually("another node to pass the DNS check", async () => (await deployment.healthy()).length > 0);
    await writers.progress();
    expect((await deployment.healthy()).map(({ id }) => id)).toEqual([(await deployment.primary()).id]);
    expect(await deployment.missing([...writers.acknowledged])).toEqual([]);
  });

  test("drain refuses a node that the majority needs, which keeps serving", async () => {
    const primary = await deployment.primary();
    const dead = deployment.vms.find(({ isRunning }) => !isRunning);
    const hook = join(primary.folder, "jobs/postgresql-ha/bin/hook");
    await writeFile(hook, (await readFile(hook, "utf8")).replace("--patience 300", "--patience 1"));

    await expect(deployment.stop(primary, ["delete", "keep", "keep"])).rejects.toThrow(
      `The majority needs it until ${dead.id} is back`,
    );
    await writers.progress();
  });

  test("the dead node rejoins, and post-start returns only once it streams", async () => {
    const dead = deployment.vms.find(({ isRunning }) => !isRunning);
    await deployment.start(dead);
    expect(await deployment.status()).toMatchObject({ problems: [] });
  });

  test("deleting the deployment waits for no majority", async () => {
    await writers.stop();
    await deployment.delete();
    for (const { host, port } of deployment.vms) expect(await isListening(port, host)).toBe(false);
  });
});
