// Every feature, as an operator and an app use it. The same cases run on each Director, and each leaves the instance as the
// next needs it. A `place` is all that differs:
//
//   howdah(...args), writeFile(name, text)   the command, against that Director's control plane
//   howdahWith(env, ...args)                 the same, with more environment variables
//   majors                                   two majors, the older first
//   socket()                                 a socket that resolves names as an app's machine does
//   uploadStemcell(), uploadRelease(version) a newer stemcell, and the release `acceptance` with its job `marker`
//   errand(name)                             runs it as an operator would there
//   killMachine(instance, node)              as a power cut would
//   reviveMachine(node)                      only where the Director cannot make another
//   vmTypesOf(instance), largeVmType         only where nodes are VMs: their types, and that of the size `large`
//   uriThrough(uri, node)                    the uri as it works for an app that has reached that node's machine
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { expectDiagnostics } from "../diagnostics/smoke.ts";
import { Consumer } from "../harness/consumer.ts";
import { eventually } from "../harness/index.ts";
import { App } from "./app.ts";

const AGENT = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice";
const WITH_MARKER = [
  { type: "replace", path: "/releases/-", value: { name: "acceptance", version: "latest" } },
  { type: "replace", path: "/instance_groups/name=pg/jobs/-", value: { name: "marker", release: "acceptance" } },
];
const WITH_HOOK = { type: "replace", path: `${AGENT}/hooks?`, value: { post_promotion: { command: ["/bin/true"] } } };
/** Each place's settings offer this as the size `large`. */
export const LARGE = { memory_mb: 1536, cpus: 2, disk_mb: 10_240 };
const HOUR_MS = 3600_000;

export function missionCases(open) {
  let place = null;
  let shop = null;
  let backupId = "";
  let shipped = "";

  async function succeed(...args) {
    const { code, stdout, stderr } = await place.howdah(...args);
    expect(code, `howdah ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }
  const json = async (...args) => JSON.parse(await succeed(...args, "--json"));
  const status = async (name) => JSON.parse((await place.howdah("status", name, "--json")).stdout);
  const drift = async () => (await json("drift")).flatMap((each) => each.available_updates.map(({ type }) => type));
  const bind = async (name, id = "default") => new App(place, (await json("bind", name, id)).credentials);

  /** Gives the primary, and then the others. */
  async function healthy(name = "shop") {
    const isHealthy = () => status(name).then((now) => now.healthy && now);
    const { nodes, primary } = await eventually(`${name} to be healthy`, isHealthy, 180_000).catch(async (cause) =>
      expect.fail(`${cause.message} ${(await status(name)).problems.join(" ")}`),
    );
    return nodes.toSorted((a, b) => Number(b.id === primary) - Number(a.id === primary));
  }

  async function create(name, plan, parameters = {}) {
    await succeed("create", name, "--plan", plan, "-c", JSON.stringify({ version: place.majors[0], ...parameters }));
    return bind(name);
  }

  async function uploadTemplate(ops) {
    const files = [await place.writeFile("cluster.yml.hbs", shipped), await place.writeFile("ops.yml", stringify(ops))];
    await succeed("template", "upload", "postgresql-cluster", files[0], "-o", files[1]);
  }

  /** Speed is no matter of passing or failing here, so it is only told. */
  function tell(event, { longestGapMs, failures }) {
    console.info(`${event}: writes paused for at most ${longestGapMs} ms, and ${failures.length} attempts failed.`);
  }

  beforeAll(async () => {
    place = await open();
    shipped = await succeed("template", "show", "postgresql-cluster");
    await place.uploadRelease("1");
    await uploadTemplate(WITH_MARKER);
  }, HOUR_MS);
  afterAll(() => place?.dispose(), HOUR_MS);

  describe("one cluster", { timeout: HOUR_MS }, () => {
    test("is created and bound, and its read_uri leads to a standby", async () => {
      shop = await create("shop", "cluster");
      await shop.sql("create table orders (id int primary key)");
      await shop.write();
      await healthy();
      expect(await shop.sql("select pg_is_in_recovery() as standby", shop.credentials.read_uri)).toEqual([
        { standby: true },
      ]);
      expect(await drift()).toEqual([]);
    });

    test("gains a role and a database, whose bindings have only their rights, on every port", async () => {
      await succeed("update", "shop", "-c", JSON.stringify({ roles: ["clerk"], databases: ["reports"] }));
      const bindWith = async (id, parameters) =>
        new App(place, (await json("bind", "shop", id, "-c", JSON.stringify(parameters))).credentials);
      const [reader, clerk] = [
        await bindWith("bi", { read_only: true }),
        await bindWith("clerk", { role: "clerk", database: "reports" }),
      ];
      const readsStandby = () => reader.sql("select count(*)::int from orders", reader.credentials.read_uri);

      expect(await eventually("the standby", () => readsStandby().catch(() => false))).toEqual([{ count: 1 }]);
      await expect(reader.sql("begin read write; delete from orders")).rejects.toMatchObject({ code: "42501" });
      await shop.sql("create function wipe() returns void security definer language sql as 'delete from orders'");
      await expect(reader.sql("begin read write; select wipe()")).rejects.toMatchObject({ code: "42501" });
      const tests = await bindWith("tests", { role_privileges: ["CREATEDB"], uri_format: "libpq" });
      for (const sql of ["create database shadow", "drop database shadow"]) await tests.sql(sql);
      expect(await clerk.sql("select current_user as role, current_database() as name")).toEqual([
        { role: "clerk", name: "reports" },
      ]);
    });

    test("shows its logs, sessions and queries", () => expectDiagnostics(json, (text) => shop.sql(text)));

    test("changes its size under writes", async () => {
      const buffers = async (uri) => (await shop.sql("show shared_buffers", uri))[0].shared_buffers;
      expect(await buffers()).toBe("256MB");
      tell("A change of size", await shop.whileWriting(() => succeed("update", "shop", "-c", '{"size": "large"}')));
      await healthy();
      expect([await buffers(), await buffers(shop.credentials.read_uri)]).toEqual(["384MB", "384MB"]);
      if (place.vmTypesOf) expect(await place.vmTypesOf("shop")).toEqual(Array(3).fill(place.largeVmType));
      expect(await drift()).toEqual([]);
    });

    test("is copied into a new instance, as any other server's database would be", async () => {
      const [{ host, port }] = await healthy();
      const { username, password, name: database } = shop.credentials;
      const moved = await create("moved", "single", { copy_from: { host, port, username, password, database } });

      expect(await moved.ids()).toEqual(await shop.ids());
      expect(await json("import", "status", "moved")).toMatchObject({
        state: "succeeded",
        tables: [{ copied_rows: (await shop.ids()).length }],
      });
      await moved.sql("delete from orders");
      await succeed("delete", "moved", "--force");
    });

    test("drifts from a stemcell, a release, a runtime config and its template", async () => {
      await place.uploadStemcell();
      await place.uploadRelease("2");
      const tags = await place.writeFile("tags.yml", "tags: {team: data}");
      await succeed("runtime-config", "update", tags, "--name", "acceptance");
      await uploadTemplate([...WITH_MARKER, WITH_HOOK]);
      expect((await drift()).sort()).toEqual(["release", "runtime_config", "stemcell", "template"]);
    });

    test("is passed over by deployment-updater while it is blocked", async () => {
      await succeed("maintenance", "block", "shop");
      await place.errand("deployment-updater");
      expect(await drift()).toHaveLength(4);
    });

    test("is updated by force_deployment_updater, under writes", async () => {
      tell("A rolling stemcell update", await shop.whileWriting(() => place.errand("force_deployment_updater")));
      expect(await drift()).toEqual([]);
      await succeed("maintenance", "unblock", "shop");
    });

    test("switches over under writes, and runs its hook", async () => {
      const [, standby] = await healthy();
      tell("A switchover", await shop.whileWriting(() => succeed("switchover", "shop", "--to", standby.id)));
      expect((await healthy())[0].id).toBe(standby.id);
      const { runs } = await json("hooks", "shop");
      expect(runs).toContainEqual(
        expect.objectContaining({ hook: "post_promotion", node_id: standby.id, exit_code: 0 }),
      );
    });

    test("outlives its primary's machine, which is then replaced", async () => {
      const [dead] = await healthy();
      tell("A killed primary", await shop.whileWriting(() => place.killMachine("shop", dead)));
      await place.reviveMachine?.(dead);
      await succeed("node", "recreate", "shop", dead.id);
      expect((await healthy())[0].id).not.toBe(dead.id);
    });

    test("is backed up, verified, and forked at a point in time", async () => {
      backupId = (await json("backup", "create", "shop")).id;
      shop.inBackup = await shop.ids();
      await succeed("backup", "verify", "shop", backupId);
      await shop.write();
      const [{ now }] = await shop.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)");
      const until = await shop.ids();
      await shop.write();

      const copy = await create("copy", "single", { restore_from: { instance_id: "shop", time: now.toISOString() } });

      expect(await copy.ids()).toEqual(until);
      await succeed("delete", "copy", "--force");
    });

    test("is restored in place, to a point in time and to the backup", async () => {
      const [{ now }] = await shop.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)");
      const until = await shop.ids();
      await shop.write();

      await succeed("backup", "restore", "shop", "--time", now.toISOString());
      expect(await shop.ids()).toEqual(until);
      await succeed("backup", "restore", "shop", backupId);
      expect(await shop.ids()).toEqual(shop.inBackup);

      shop.acknowledged = shop.inBackup;
      await healthy();
    });

    test("is recovered onto the one node that is left", async () => {
      const [primary, left, other] = await healthy();
      for (const { id } of [other, primary]) await succeed("node", "stop", "shop", id);
      await succeed("recover", "shop", "--node", left.id, "--accept-data-loss");
      expect((await healthy())[0].id).toBe(left.id);
      await shop.whileWriting(async () => {});
    });

    test("with pooling, fails no transaction in a switchover, nor when another machine is replaced", async () => {
      await succeed("update", "shop", "-c", JSON.stringify({ pooling: "transaction" }));
      const [first, second, third] = await healthy();
      const roll = async () => {
        await succeed("switchover", "shop", "--to", second.id);
        await succeed("node", "recreate", "shop", second.id);
      };
      const felt = await shop.whileWriting(roll, {
        uri: place.uriThrough(shop.credentials.uri, third),
        patienceMs: 60_000,
      });
      tell("A pooled switchover and recreate", felt);
      expect(felt.failures).toEqual([]);
      expect([first.id, third.id]).toContain((await healthy())[0].id);
    });

    test("refuses a login that was unbound while it was stopped", async () => {
      const doomed = await bind("shop", "doomed");
      await succeed("stop", "shop");
      await succeed("unbind", "shop", "doomed");
      await succeed("start", "shop");
      await expect(doomed.sql("select")).rejects.toMatchObject({ severity: "FATAL" });
      await shop.write();
    });

    test("is upgraded to the next major, under writes", async () => {
      const [, newer] = place.majors;
      tell("A major upgrade", await shop.whileWriting(() => succeed("upgrade", "shop", "--to", String(newer))));
      expect(await shop.sql("select current_setting('server_version_num')::int / 10000 as n")).toEqual([{ n: newer }]);
      await healthy();
      await expectDiagnostics(json, (text) => shop.sql(text));
    });

    test("streams its changes to a consumer, through the loss of its primary's machine", async () => {
      await succeed("update", "shop", "-c", JSON.stringify({ wal_level_logical: true }));
      const bound = await json("bind", "shop", "cdc", "-c", JSON.stringify({ role_privileges: ["REPLICATION"] }));
      const cdc = new App(place, bound.credentials);
      await cdc.sql("select pg_create_logical_replication_slot('orders', 'test_decoding')");
      const before = shop.acknowledged.length;
      const [dead, standby] = await healthy();
      const source = { slot: "orders", table: "orders", connect: { stream: place.socket } };
      const consumer = new Consumer(
        place.uriThrough(bound.credentials.uri.replace(/,[^/]*/, ""), standby),
        source,
      ).start();
      try {
        await shop.whileWriting(() => place.killMachine("shop", dead));
        await consumer.awaitAll(shop.acknowledged.slice(before));
      } finally {
        await consumer.stop();
      }
      await place.reviveMachine?.(dead);
      await healthy();
    });

    test("is followed by an online import into a new instance, until the cutover", async () => {
      const [{ info_url }] = await healthy();
      const { username, password, name } = (await json("bind", "shop", "cdc")).credentials;
      const env = { HOWDAH_SOURCE_URI: `postgresql://${username}:${password}@${new URL(info_url).host}/${name}` };
      const moved = await create("moved", "single", { version: place.majors[1] });

      await shop.whileWriting(async () =>
        expect(await place.howdahWith(env, "import", "start", "moved", "--online")).toMatchObject({ code: 0 }),
      );
      await succeed("import", "cutover", "moved", "--wait");

      expect(await moved.ids()).toEqual(await shop.ids());
      await succeed("delete", "moved", "--force");
    });

    test("is deleted", async () => {
      await succeed("delete", "shop", "--force");
      expect(await json("list")).toEqual([]);
      expect(await json("errand", "orphan-deployments")).toEqual([]);
    });
  });

  describe("two sites", { timeout: HOUR_MS }, () => {
    let both = null;

    test("flip without losing a write", async () => {
      both = await create("both", "cluster-two-sites");
      await both.sql("create table orders (id int primary key)");
      await healthy("both");
      tell("A flip", await both.whileWriting(() => succeed("site", "flip", "both", "--to", "z2")));
      expect((await healthy("both"))[0].site).toBe("z2");
    });

    test("flip back by force, once the primary site is down", async () => {
      const [primary, ...others] = await healthy("both");
      await eventually("the other site to catch up", async () =>
        (await status("both")).sites.some(({ lag_bytes }) => lag_bytes === 0),
      );
      for (const { id } of [...others.filter(({ site }) => site === "z2"), primary]) {
        await succeed("node", "stop", "both", id);
      }
      await succeed("site", "flip", "both", "--accept-data-loss", "--yes");
      await both.whileWriting(async () => {});
      await succeed("delete", "both", "--force");
    });
  });
}
