// Clients that stay silent, give up, or outlast a router must not use up PostgreSQL's connections.
import { once } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import { connect } from "node:net";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { eventually, type Howdah, query, startHowdah, suspendNode } from "../harness/index.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind, keepBusy, openSession, plan, running } from "./kit.ts";

const TLS_REQUEST = Buffer.from("0000000804d2162f", "hex");
/** Nothing, half a length, a part of a startup packet, and a part of a direct TLS hello. */
const FRAGMENTS = ["", "0000", "000000200003000075736572", "160301020001"].map((hex) => Buffer.from(hex, "hex"));

let howdah: Howdah;
let shop: Shop;
let readUri: string;

const update = (plan, parameters) => howdah.succeed("update", "shop", "--plan", plan, "-c", JSON.stringify(parameters));
const descriptors = async ({ pid }) => (await readdir(`/proc/${pid}/fd`)).length;
const routers = async () => (await howdah.processes()).filter(({ command }) => command.includes("router.mjs"));

async function childrenOf(nodes) {
  const lists = nodes.map(({ postgres_pid: pid }) => readFile(`/proc/${pid}/task/${pid}/children`, "utf8"));
  return (await Promise.all(lists)).join(" ").trim().split(/\s+/).length;
}

async function openSilent(uri, bytes) {
  const socket = connect(Number(new URL(uri).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket.resume(), "connect");
  socket.write(bytes);
  return socket;
}

beforeAll(async () => {
  howdah = await startHowdah({ config: { plans: [plan("plain", 3), plan("proxied", 3, "use-haproxy")] } });
  shop = await createShop(howdah, "plain", { max_connections: 40 });
  readUri = (await bind(howdah, "reader")).read_uri;
});
afterAll(() => howdah?.dispose());

describe.each([
  { through: "HAProxy", plan: "proxied", pooling: null, starts: FRAGMENTS },
  { through: "the router", plan: "plain", pooling: null, starts: [...FRAGMENTS, TLS_REQUEST] },
  { through: "PgBouncer", plan: "plain", pooling: "transaction", starts: [...FRAGMENTS, TLS_REQUEST] },
])("through $through", ({ plan, pooling, starts }) => {
  beforeAll(() => update(plan, { pooling }));

  test("silent sockets cost no backend, and time out", async () => {
    const nodes = await shop.healthy();
    const before = await childrenOf(nodes);

    const sockets = [];
    for (const uri of [shop.uri, readUri])
      for (let count = 0; count < 300; count++) sockets.push(await openSilent(uri, starts[count % starts.length]));

    for (const uri of [shop.uri, readUri])
      for (const mode of ["disable", "no-verify"]) await query(`${uri.split("?")[0]}?sslmode=${mode}`, "select");
    expect(await childrenOf(nodes)).toBeLessThan(before + 20);
    await eventually("the sockets to be closed", () => sockets.every(({ destroyed }) => destroyed));
  });

  test.skipIf(plan === "proxied")("clients that give up during an outage are dropped", async () => {
    const nodes = await shop.healthy();
    await eventually("one router", async () => (await routers()).length === 1);
    const carriers = [...(await routers()), ...(await running(howdah, "pgbouncer"))];
    const before = await Promise.all(carriers.map(descriptors));
    const thaws = nodes.map(suspendNode);
    onTestFinished(() => thaws.forEach((thaw) => void thaw()));

    const retry = async (_, index) => {
      const target = {
        connectionString: index % 2 ? shop.uri : readUri,
        connectionTimeoutMillis: 200,
        query_timeout: 200,
      };
      for (let attempt = 0; attempt < 20; attempt++) {
        const client = new pg.Client(target).on("error", () => {});
        await expect(client.connect().then(() => client.query("select"))).rejects.toThrow();
        client.connection.stream.destroy();
      }
    };
    await Promise.all(Array.from({ length: 40 }, retry));

    // Sooner than `hold_ms`, which would end them in any case.
    const areGone = async () =>
      (await Promise.all(carriers.map(descriptors))).every((now, at) => now < before[at] + 15);
    await eventually("the dead sockets to be closed", areGone, 10_000);
    for (const thaw of thaws) thaw();
    await shop.expectNothingLost();
  });
});

test("the pools of three routers together stay within the limit, and the last gets all of it back", async () => {
  const uris = [];
  for (const id of ["a", "b", "c"]) uris.push((await bind(howdah, id)).uri);
  const crowds = [];
  for (let renewals = 0; renewals <= 2; renewals++) {
    if (renewals > 0) await update("plain", { force_certificate_rotation: true });
    crowds.push(await keepBusy(uris, 20));
    await crowds.at(-1).progress();
  }
  expect(await running(howdah, "pgbouncer")).toHaveLength(3);

  const [primary] = await shop.healthy();
  const held = "select count(*)::int from pg_stat_activity where usename like 'binding%' and pid <> pg_backend_pid()";
  expect((await query(shop.direct(primary), held))[0].count).toBeLessThanOrEqual(30);
  await howdah.succeed("switchover", "shop");
  for (const crowd of crowds) await crowd.progress();
  for (const crowd of crowds) expect(await crowd.end()).toEqual([]);

  await eventually("the older ones to end", async () => (await running(howdah, "pgbouncer")).length === 1);
  const sessions = await Promise.all(Array.from({ length: 30 }, (_, index) => openSession(uris[index % 3])));
  await Promise.all(sessions.map((session) => session.query("begin")));
});

test("clients that leave the queue of a full pool do not count against max_clients", async () => {
  const holders = await Promise.all(Array.from({ length: 20 }, () => openSession(shop.uri)));
  await Promise.all(holders.map((session) => session.query("begin")));
  const [router] = await routers();
  const before = await descriptors(router);

  // More than the 1,000 that it admits.
  for (let wave = 0; wave < 11; wave++) {
    const sessions = await Promise.all(Array.from({ length: 100 }, () => openSession(shop.uri)));
    for (const session of sessions) {
      session.query("insert into orders values (-1)").catch(() => {});
      session.connection.stream.end();
    }
    await eventually("the router to drop them", async () => (await descriptors(router)) < before + 15);
  }

  const live = await openSession(shop.uri);
  await Promise.all(holders.map((session) => session.query("commit")));
  await live.query("select");
});
