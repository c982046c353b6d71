// What a REPLICATION binding can and cannot do, on real agents. Each case leaves the cluster healthy.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { Consumer, command, confirm, connectSender } from "../harness/consumer.ts";
import { eventually, query, runToEnd } from "../harness/index.ts";
import { Lab } from "../lab/index.ts";

export function gatewayCases({ binDir, major }) {
  let lab = null;
  let uri = "";
  const slotsOn = async (node) =>
    (
      await node.asSuperuser("select slot_name from pg_replication_slots where plugin is not null and not temporary")
    ).map((row) => row.slot_name);
  const at = (host, port) => Object.assign(new URL(uri), { host: `${host}:${port}` }).href;

  beforeAll(async () => {
    // Patient, so that frozen standbys do not depose the primary before a case has looked.
    lab = await Lab.start({ binDir, logical: { major }, guard: { lease_ms: 20_000, silence_ms: 21_000 } });
    uri = lab.consumerUri;
  });
  afterAll(() => lab?.dispose());

  test("it gets in through the gateway alone, and no other login does", async () => {
    const [primary, standby] = await lab.healthy();
    for (const node of [primary, standby])
      await expect(query(at(node.host, node.port), "select")).rejects.toThrow("pg_hba.conf rejects");
    await expect(query(at(standby.host, standby.infoPort), "select")).rejects.toThrow("not a serving primary");
    expect(await query(`${at(primary.host, primary.infoPort)}?sslmode=no-verify`, "select 1 as n")).toEqual([{ n: 1 }]);

    for (const username of ["postgres", "howdah_maintenance", "howdah_replication", "binding_lab"])
      await expect(query(Object.assign(new URL(uri), { username }).href, "select")).rejects.toThrow(
        "only for bindings with REPLICATION",
      );
    await expect(query(Object.assign(new URL(uri), { password: "wrong" }).href, "select")).rejects.toMatchObject({
      code: "28P01",
    });
    await expect(query(uri.replace(/app$/, "postgres"), "select")).rejects.toThrow("not for apps");
  });

  test("it gets no physical replication, and cannot touch a standby's slot", async () => {
    const [primary] = await lab.healthy();
    const [{ slot_name: own }] = await primary.asSuperuser("select slot_name from pg_replication_slots");
    await expect(connectSender(uri, { replication: "true" })).rejects.toThrow("no physical replication");
    const copy = await runToEnd(`${binDir}/pg_basebackup`, ["-d", uri, "-D", "-", "-Ft", "-Xnone"]);
    expect(copy).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("no physical replication") });
    for (const text of [
      "BASE_BACKUP",
      " \n\fBASE_BACKUP (LABEL 'x')",
      "START_REPLICATION 0/1000000",
      `START_REPLICATION SLOT ${own} PHYSICAL 0/1000000`,
      "CREATE_REPLICATION_SLOT mine PHYSICAL RESERVE_WAL",
      `DROP_REPLICATION_SLOT "${own}" WAIT`,
      "CREATE_REPLICATION_SLOT HOWDAH_9_x LOGICAL pgoutput",
      'CREATE_REPLICATION_SLOT mine LOGICAL "/tmp/library"',
      "select pg_create_physical_replication_slot('mine', true)",
      `select pg_copy_physical_replication_slot('${own}', 'mine')`,
      `select pg_drop_replication_slot('${own}')`,
      `select howdah_drop_replication_slot('${own}')`,
      `select pg_replication_slot_advance('${own}', pg_current_wal_lsn())`,
      "select pg_create_logical_replication_slot('howdah_9_x', 'pgoutput')",
      "select pg_create_logical_replication_slot('mine', 'auto_explain')",
    ])
      await expect(command(uri, text), text).rejects.toMatchObject({ code: "42501" });
    await expect(query(lab.uri, "select pg_create_logical_replication_slot('mine', 'pgoutput')")).rejects.toThrow(
      "REPLICATION",
    );
  });

  test("an app's code that Howdah runs cannot borrow its rights, in a database that it has never entered", async () => {
    const [primary] = await lab.healthy();
    await primary.asSuperuser("create database fresh template template0 owner app_owner");
    await commandPrimary(lab, "/v1/analyze", { id: "fresh" });
    const borrow = "set session authorization howdah_maintenance; set role binding_consumer";
    for (const call of [
      "pg_create_physical_replication_slot('mine')",
      "pg_create_logical_replication_slot('mine', 'pgoutput')",
    ])
      await expect(primary.asSuperuser(`${borrow}; select ${call}`, "fresh")).rejects.toThrow(
        /denied for function|needs a binding/,
      );
  });

  test.runIf(major === 14)("it cannot lend itself to an app for long", async () => {
    await query(uri, "grant binding_consumer to binding_lab");
    await eventually("the app to get in again", () => query(lab.uri, "select").catch(() => null));
  });

  test("its publications belong to the owner role, and it can publish all tables", async () => {
    await query(uri, "create publication some_tables for table writes");
    await query(uri, "select howdah_publish_all_tables('every\"thing')");
    expect(await query(uri, "select pubname, puballtables from pg_publication order by 1")).toEqual([
      { pubname: 'every"thing', puballtables: true },
      { pubname: "some_tables", puballtables: false },
    ]);
    await query(lab.uri, "drop publication some_tables");
    await query(uri, "select howdah_drop_publication('every\"thing')");
  });

  test.runIf(major >= 16)(
    "a slot is on the standbys when its maker is answered, and none restarts for it",
    async () => {
      const [, ...standbys] = await lab.healthy();
      const pids = () => Promise.all(standbys.map(async (node) => (await node.status()).postgres_pid));
      const before = await pids();
      await command(uri, "CREATE_REPLICATION_SLOT by_command LOGICAL pgoutput");
      await query(uri, "select pg_create_logical_replication_slot($1, $2)", ["by_sql", "test_decoding"]);
      for (const node of standbys) expect((await slotsOn(node)).sort()).toEqual(["by_command", "by_sql"]);

      await command(uri, "DROP_REPLICATION_SLOT by_command");
      await query(uri, "select pg_drop_replication_slot(slot_name) from pg_replication_slots where plugin is not null");
      for (const node of standbys) expect(await slotsOn(node)).toEqual([]);
      expect(await pids()).toEqual(before);
    },
  );

  test("a consumer that poses as a standby confirms no commit, and sees none that a majority lacks", async () => {
    const [primary, ...standbys] = await lab.healthy();
    await command(uri, "CREATE_REPLICATION_SLOT posing LOGICAL test_decoding");
    const poser = await connectSender(uri, { application_name: standbys[0].id });
    await poser.query(`select set_config('application_name', '${standbys[0].id}', false)`);
    let stream = "";
    poser.connection.on("copyData", ({ chunk }) => {
      stream += chunk.toString("latin1");
    });
    poser.query("START_REPLICATION SLOT posing LOGICAL 0/0").catch(() => {});
    const sender = "from pg_stat_replication where usename = 'binding_consumer'";
    await eventually(
      "the stream",
      async () => (await primary.asSuperuser(`select ${sender} and state = 'streaming'`)).length > 0,
    );

    for (const node of standbys) await node.signal("SIGSTOP");
    let isAcknowledged = false;
    const write = query(lab.uri, "insert into writes values (-7)").then(() => {
      isAcknowledged = true;
    });
    const waiting =
      "select (pg_current_wal_flush_lsn() - '0/0')::float8 as lsn from pg_stat_activity where wait_event = 'SyncRep'";
    const { lsn } = await eventually("the commit to wait", async () => (await primary.asSuperuser(waiting))[0]);
    confirm(poser, lsn);
    const hasSentAndHeard = `select sync_state ${sender} and least(sent_lsn, flush_lsn) - '0/0' >= ${lsn}`;
    const state = await eventually("the poser's word", async () => (await primary.asSuperuser(hasSentAndHeard))[0]);
    // Nothing tells when something has failed to happen.
    await sleep(300);
    expect({ ...state, isAcknowledged, hasSeen: stream.includes(":-7") }).toEqual({
      sync_state: "async",
      isAcknowledged: false,
      hasSeen: false,
    });

    // One standby is a majority with the primary, so the other stalls nothing.
    await standbys[0].signal("SIGCONT");
    await write;
    await eventually("the change", () => stream.includes(":-7"));
    await lab.restore();
    poser.connection.stream.destroy();
    await command(uri, "DROP_REPLICATION_SLOT posing WAIT");
  });

  test("consumers cannot take the slots and WAL senders that the standbys need", async () => {
    const many =
      "select pg_create_logical_replication_slot('temp_' || n, 'pgoutput', true) from generate_series(1, 21) as n";
    await expect(query(uri, many)).rejects.toThrow("at most 20 slots");
    const senders = [];
    const connectAll = async () => {
      while (senders.length < 9) senders.push(await connectSender(uri));
    };
    await expect(connectAll()).rejects.toMatchObject({ code: "53300" });
    await Promise.all(senders.map((sender) => sender.end()));
  });

  test("a switchover keeps a slot from 16 on, and before that reports it lost until it is dropped", async () => {
    const [, successor] = await lab.healthy();
    await command(uri, "CREATE_REPLICATION_SLOT orders LOGICAL test_decoding");
    await query(lab.uri, "insert into writes values (1)");
    await lab.switchOver(successor);
    await query(lab.uri, "insert into writes values (2)");

    if (major >= 16) {
      const consumer = new Consumer(uri, { slot: "orders", table: "writes" }).start();
      await consumer.awaitAll([1, 2]).finally(() => consumer.stop());
    } else {
      for (const text of [
        "START_REPLICATION SLOT orders LOGICAL 0/0",
        "CREATE_REPLICATION_SLOT orders LOGICAL test_decoding",
      ])
        await expect(command(uri, text)).rejects.toThrow(/orders is lost.*Before PostgreSQL 16/);
      await expect(query(uri, "select pg_create_logical_replication_slot('orders', 'pgoutput')")).rejects.toThrow(
        "already exists",
      );
      const { slots } = await successor.until("warn", ({ warnings }) => warnings.join().includes("orders is lost"));
      expect(slots).toMatchObject([{ name: "orders", state: "lost" }]);
    }
    await command(uri, "DROP_REPLICATION_SLOT orders WAIT");
    await successor.until("forget the slot", ({ slots, warnings }) => slots.length + warnings.length === 0);
  });

  test("an unbind ends the stream, and leaves the slot for the next binding", async () => {
    await command(uri, "CREATE_REPLICATION_SLOT orders LOGICAL test_decoding");
    const sender = await connectSender(uri);
    const streaming = sender.query("START_REPLICATION SLOT orders LOGICAL 0/0").catch((error) => error);
    const primary = await lab.primary();
    await primary.until("stream", ({ slots }) => slots[0]?.state === "active");

    await commandPrimary(lab, "/v1/drop_role", { name: "binding_consumer" });

    expect(await streaming).toMatchObject({ code: "57P01" });
    await expect(query(uri, "select")).rejects.toMatchObject({ severity: "FATAL" });
    expect(await slotsOn(primary)).toEqual(["orders"]);
  });
}
