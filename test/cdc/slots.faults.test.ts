// Slots through the loss of nodes, while their consumer is away.
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, describe, expect, test } from "vitest";
import { Consumer, command, connectSender } from "../harness/consumer.ts";
import { query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { Lab } from "../lab/index.ts";
import { gatewayCases } from "./gateway.cases.ts";

const { older, newer } = await twoMajors();

describe("on the older major", () => gatewayCases(older));

describe("on the newer major", () => {
  let lab = null;
  afterEach(() => lab?.dispose());

  async function start(options = {}) {
    const guard = { lease_ms: 1000, silence_ms: 1500 };
    lab = await Lab.start({ binDir: newer.binDir, logical: { major: newer.major }, guard, ...options });
    await command(lab.consumerUri, "CREATE_REPLICATION_SLOT orders LOGICAL test_decoding");
    return lab.healthy();
  }

  async function expectStream(ids) {
    const consumer = new Consumer(lab.consumerUri, { slot: "orders", table: "writes" }).start();
    await consumer.awaitAll(ids).finally(() => consumer.stop());
  }

  const write = (id) =>
    lab.eventually("a write", () =>
      query(lab.uri, `insert into writes values (${id}) on conflict do nothing`).catch(() => null),
    );
  const copiedTo = (primary, count) =>
    primary.until("have its slots copied", ({ slots }) => slots?.every(({ standbys }) => standbys.length === count));
  const writeWal = (node, segments) =>
    node.asSuperuser("select pg_logical_emit_message(false, 'filler', ''), pg_switch_wal();".repeat(segments));

  test("a slot outlives every node that it was made on, and a rewrite of the catalog", async () => {
    await start({ config: { wal_keep_size: 0 } });
    for (const id of [1, 2, 3]) {
      const [primary, successor] = await lab.healthy();
      await write(id);
      await query(lab.uri, `alter table writes add column extra_${id} int`);
      await primary.asSuperuser("vacuum full pg_class, pg_attribute");
      await writeWal(primary, 1);
      await primary.asSuperuser("checkpoint");
      await successor.wipe();
      await successor.start();
      await lab.healthy();
      await lab.eventually("a switchover", () => lab.switchOver(successor).catch(() => null));
      await primary.wipe();
      await primary.start();
    }
    await write(4);
    const { slots } = await (await lab.primary()).until("list its slots", (status) => status.slots !== undefined);
    expect(slots).toMatchObject([{ state: "inactive" }]);
    await expectStream([1, 2, 3, 4]);
  }, 400_000);

  test("a primary that was rewound can take the slot over again", async () => {
    const [first] = await start();
    await write(1);
    await first.kill();
    await write(2);
    await first.start();
    await lab.healthy();
    await lab.eventually("a switchover", () => lab.switchOver(first).catch(() => null));
    await write(3);
    await expectStream([1, 2, 3]);
    expect(await lab.primary()).toBe(first);
  });

  test("a standby that was away restarts to copy a slot, and one that is elected without it hands over", async () => {
    const [primary, away, other] = await start();
    await away.stop();
    await command(lab.consumerUri, "CREATE_REPLICATION_SLOT later LOGICAL test_decoding");
    await write(1);
    await away.start();
    await lab.healthy();
    await copiedTo(primary, 2);
    expect(await away.decisions()).toContain("to copy the replication slot later");
    await lab.healthy();

    // It has just restarted, so it will not again at once.
    await other.stop();
    await away.asSuperuser("select pg_drop_replication_slot('orders')");
    await lab.eventually("a switchover", () => lab.switchOver(away).catch(() => null));
    await lab.eventually("the way back", async () =>
      (await away.decisions()).includes("which has the replication slot orders"),
    );
    await other.start();
    await write(2);
    await expectStream([1, 2]);
  });

  test("an abandoned slot is given up at a quarter of the disk, on every node, and stays lost through a failover", async () => {
    const [primary, standby] = await start({ agent: { parachute: { disk_size_mb: 400 } } });
    const hoarder = await connectSender(lab.consumerUri);
    await hoarder.query("CREATE_REPLICATION_SLOT idle TEMPORARY LOGICAL pgoutput");
    await writeWal(primary, 4);
    await primary.until("warn", ({ warnings }) => /orders holds .* lost past 100 MiB/.test(warnings.join()));
    await writeWal(primary, 4);
    await primary.until("give it up", ({ slots }) => slots[0].lost?.cause.includes("100 MiB behind"));
    const holding =
      "select from pg_replication_slots where slot_name in ('orders', 'idle') and restart_lsn is not null";
    for (const node of [primary, standby])
      await lab.eventually("its WAL to be free", async () => (await node.asSuperuser(holding)).length === 0);

    await primary.kill();
    await write(1);
    await expect(command(lab.consumerUri, "CREATE_REPLICATION_SLOT orders LOGICAL pgoutput")).rejects.toThrow(
      /is lost.*100 MiB behind/,
    );
    await query(lab.consumerUri, "select pg_drop_replication_slot('orders')");
    await command(lab.consumerUri, "CREATE_REPLICATION_SLOT orders LOGICAL test_decoding");
    await write(2);
    await expectStream([2]);
  });

  test("a leader that is forced by hand reports the slot lost, although it has a copy", async () => {
    const [, chosen] = await start();
    for (const node of lab.nodes) await node.kill();
    for (const node of lab.nodes) {
      await rm(join(node.locksDir, "term.lock"));
      await writeFile(join(node.locksDir, "upstream_node.lock"), chosen.id);
    }
    await lab.restore();
    await write(1);
    await chosen.until("report it", ({ slots }) => slots?.[0]?.state === "lost");
  });
});
