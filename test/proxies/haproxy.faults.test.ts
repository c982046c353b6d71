import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind, expectNoFailedTransaction, expectSpread, openSession, plan, portBehind, running } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;
let readUri: string;

beforeAll(async () => {
  const plans = [plan("one", 1, "use-haproxy"), plan("three", 3, "use-haproxy"), plan("built-in", 3)];
  howdah = await startHowdah({ config: { plans } });
  shop = await createShop(howdah, "one");
  readUri = (await bind(howdah, "reader")).read_uri;
});
afterAll(() => howdah.dispose());

test("it takes up new nodes, and keeps its sessions meanwhile", async () => {
  await expect(query(readUri, "select")).rejects.toThrow();
  const session = await openSession(shop.uri);

  await howdah.succeed("update", "shop", "--plan", "three");

  const [primary, ...standbys] = await shop.healthy();
  await expectSpread(readUri, standbys);
  expect(await portBehind(shop.uri)).toBe(primary.port);
  await session.query("select");
  await session.end();
  await eventually("the old HAProxy to end", async () => (await running(howdah, "haproxy")).length === 1);
});

test("no reader reaches a primary during a switchover", async () => {
  const answers = new Set();
  let isOver = false;
  const read = async () => {
    while (!isOver)
      answers.add((await query(readUri, "select pg_is_in_recovery() as it").catch(() => []))[0]?.it ?? true);
  };
  const readers = [read(), read(), read()];
  await howdah.succeed("switchover", "shop").finally(() => {
    isOver = true;
  });
  await Promise.all(readers);

  expect([...answers]).toEqual([true]);
  await expectSpread(readUri, (await shop.healthy()).slice(1));
});

test("a node that is no standby gets no readers, whatever HAProxy's last check of it has said", async () => {
  const [primary, ...standbys] = await shop.healthy();
  const [{ pid }] = await running(howdah, "haproxy");
  const drained = async () => {
    const socket = connect(`/proc/${pid}/cwd/haproxy.sock`);
    socket.write("show servers state replica\n");
    const rows = (await text(socket)).split("\n").map((line) => line.split(" "));
    return rows.filter((row) => row[1] === "replica" && row[6] !== "0").map((row) => row[3]);
  };
  await eventually("the primary alone to be drained", async () => String(await drained()) === primary.id);

  const [successor] = standbys;
  await howdah.succeed("switchover", "shop", "--to", successor.id);

  await eventually("the successor alone to be drained", async () => String(await drained()) === successor.id);
});

test("with no control plane, it is started again, and follows a failover", async () => {
  const [old, ...standbys] = await shop.healthy();
  await howdah.kill();
  const [first] = await running(howdah, "haproxy");
  process.kill(first?.pid ?? Number.NaN, "SIGKILL");
  await eventually("HAProxy to be back", () => portBehind(shop.uri).catch(() => null));
  const session = await openSession(shop.uri);

  process.kill(old.agent_pid ?? Number.NaN, "SIGKILL");
  await session.ended;

  const port = await eventually("a new primary", () =>
    portBehind(shop.uri).then(
      (port) => port !== old.port && port,
      () => null,
    ),
  );
  await expectSpread(
    readUri,
    standbys.filter((node) => node.port !== port),
  );
  await howdah.up();
  await shop.expectNothingLost();
});

test("beside PgBouncer it serves read_uri", async () => {
  await howdah.succeed("update", "shop", "-c", '{"pooling": "transaction"}');

  await expectNoFailedTransaction(howdah, shop.uri, () => howdah.succeed("switchover", "shop"));

  await expectSpread(readUri, (await shop.healthy()).slice(1));
  expect(await running(howdah, "haproxy")).toHaveLength(1);
});

test("the built-in router and HAProxy take over from each other, at the same addresses", async () => {
  const pooled = await bind(howdah, "reader");
  const before = { ...pooled, jdbc_uri: pooled.jdbc_uri.replace("&prepareThreshold=0", "") };
  for (const [name, haproxies] of [
    ["built-in", 0],
    ["three", 1],
  ] as const) {
    await howdah.succeed("update", "shop", "--plan", name, "-c", '{"pooling": null}');

    await eventually("the old router to end", async () => (await running(howdah, "haproxy")).length === haproxies);
    expect(await bind(howdah, "reader")).toEqual(before);
    await expectSpread(readUri, (await shop.healthy()).slice(1));
    await shop.expectNothingLost();
  }
});

test("down leaves no HAProxy", async () => {
  await howdah.succeed("down");
  await eventually("all processes to end", async () => (await howdah.processes()).length === 0);
});
