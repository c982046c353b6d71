// The cases share one cluster, and each leaves it as the next needs it.
import { access, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BOSH_PORTS } from "../../packages/contracts/src/index.ts";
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

  test("a first deploy without routers, one node at a time, ends in a healthy cluster whose name is the primary's alone", async () => {
    await deployment.deploy(manifestFor({ nodes: 3, routers: false }));
    expect(await deployment.status()).toMatchObject({ problems: [], primary: "pg0", voters: ["pg0", "pg1", "pg2"] });
    expect((await deployment.healthy()).map(({ id }) => id)).toEqual(["pg0"]);

    const [first, second] = deployment.vms;
    await access(join(first.folder, `store/postgresql${releases.major}/bootstrap_first.lock`));
    await access(join(first.folder, `store/postgresql${releases.major}-locks/master_role.lock`));
    const { code, stdout, stderr } = await second.script("postgresql-ha", "debug/status.sh");
    expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 0, id: "pg1", upstream_node_id: "pg0" });
    expect(stderr).toContain("Primary: pg0");
  });

  test("a rolling update onto new VMs brings the routers, switches over, and loses no write", async () => {
    await deployment.bind();
    writers = new Writers(deployment.forWriters, { throughRouter: 0, pauseMs: 50 });
    await writers.progress();
    await deployment.deploy(manifestFor({ nodes: 3, config: { max_connections: 120 } }), { recreate: true });
    await writers.progress();

    expect(await deployment.status()).toMatchObject({ problems: [] });
    expect(await deployment.missing([...writers.acknowledged])).toEqual([]);
    for (const vm of deployment.vms) {
      const own = await deployment.ask(vm, "show max_connections", { port: BOSH_PORTS.direct });
      expect(own).toEqual({ max_connections: "120" });
    }
  });

  test("every VM leads to the primary, to a standby at the read port, and to itself by its own name", async () => {
    const primary = await deployment.primary();
    const where = "select host(inet_server_addr()) as host, pg_is_in_recovery() as standby";
    expect(await deployment.healthy()).toHaveLength(3);
    for (const vm of deployment.vms) {
      expect(await deployment.ask(vm, where)).toEqual({ host: primary.host, standby: false });
      expect(await query(vm.uri, where)).toEqual([{ host: primary.host, standby: false }]);
      expect(await deployment.ask(vm, where, { port: BOSH_PORTS.read })).toMatchObject({ standby: true });
      const servername = `q-i${vm.index}s4.pg.default.shop.bosh`;
      expect(await deployment.ask(vm, where, { servername })).toEqual({ host: vm.host, standby: vm !== primary });
    }
  });

  test("a router that hangs is replaced", async () => {
    const vm = deployment.vms[1];
    const frozen = await vm.pidOf("router.mjs");
    process.kill(frozen, "SIGSTOP");
    await eventually("another router", async () => ![frozen, undefined].includes(await vm.pidOf("router.mjs")));
    await eventually("a query", () => deployment.ask(vm, "select 1 as one").catch(() => null));
    await eventually("the name", async () => (await deployment.healthy()).length === 3);
  });

  test("with pooling, the drain of the primary fails no transaction on another VM, and takes it out of the name", async () => {
    await deployment.deploy(manifestFor({ nodes: 3, config: { max_connections: 120 }, pooling: "transaction" }));
    const primary = await deployment.primary();
    const others = deployment.vms.filter((vm) => vm !== primary);
    const apps = others.map(({ uri }) => new pg.Client({ connectionString: uri }));
    let isOver = false;
    const transact = async (app) => {
      await app.connect();
      let count = 0;
      for (; !isOver; count++) for (const sql of ["begin", "select txid_current()", "commit"]) await app.query(sql);
      await app.end();
      return count;
    };
    const counts = Promise.all(apps.map(transact));

    await primary.hook("drain", { args: ["job_changed"] });
    expect(await deployment.healthy()).toEqual(others);
    await primary.stop();
    await deployment.start(primary);
    isOver = true;

    expect(Math.min(...(await counts))).toBeGreaterThan(0);
    expect(await deployment.primary()).not.toBe(primary);
    expect(await deployment.healthy()).toHaveLength(3);
  });

  test("a query is cancelled through any VM, pooled or on a standby", async () => {
    const [first, second] = deployment.vms;
    for (const [round, port] of [BOSH_PORTS.postgres, BOSH_PORTS.read, BOSH_PORTS.read].entries()) {
      const app = new pg.Client({ connectionString: Object.assign(new URL(first.uri), { port }).href });
      await app.connect();
      const sleeping = app.query(`select pg_advisory_xact_lock(${round}), pg_sleep(100)`).catch((error) => error.code);
      const isAsleep = `select count(*) > 0 as yes from pg_locks where locktype = 'advisory' and objid = ${round}`;
      await eventually("the query", async () => {
        const answers = deployment.vms.map((vm) => deployment.ask(vm, isAsleep, { port: BOSH_PORTS.direct }));
        return (await Promise.all(answers)).some(({ yes }) => yes);
      });
      const cancelling = new pg.Connection().on("error", () => {});
      cancelling.on("connect", () => cancelling.cancel(app.processID, app.secretKey)).connect(port, second.host);
      expect(await sleeping, `at port ${port}`).toBe("57014");
      await app.end();
    }
  });

  test("when the primary's VM dies, the others lead to its successor, which has every write", async () => {
    const dead = await deployment.primary();
    await dead.kill();
    await writers.progress();
    expect(await deployment.healthy()).toEqual(deployment.vms.filter((vm) => vm !== dead));
    expect(await deployment.missing([...writers.acknowledged])).toEqual([]);
  });

  test("drain refuses a node that the majority needs, which keeps serving", async () => {
    const primary = await deployment.primary();
    const dead = deployment.vms.find(({ isRunning }) => !isRunning);
    const hook = join(primary.folder, "jobs/postgresql-ha/bin/hook");
    const patient = await readFile(hook, "utf8");
    await writeFile(hook, patient.replace("--patience 300", "--patience 1"));

    await expect(deployment.stop(primary, ["delete", "keep", "keep"])).rejects.toThrow(
      `The majority needs it until ${dead.id} is back`,
    );
    await writeFile(hook, patient);
    expect(await deployment.healthy()).toContain(primary);
    await writers.progress();
  });

  test("without a majority, a client with TLS is told why it is refused", async () => {
    const primary = await deployment.primary();
    const left = deployment.vms.find((vm) => vm.isRunning && vm !== primary);
    await primary.kill();
    await expect(deployment.ask(left, "select")).rejects.toThrow("the cluster has no primary");
    expect(await deployment.healthy()).toEqual([]);
    await deployment.start(primary);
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
