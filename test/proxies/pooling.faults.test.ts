import { readFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createHowdah, eventually, type Howdah, query, suspendNode } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { bind, expectNoFailedTransaction, openSession, plan, portBehind, running } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;

const pgbouncerWith = (properties) =>
  JSON.stringify([
    { type: "replace", path: "/instance_groups/name=router/jobs/name=pgbouncer?/release", value: "howdah" },
    { type: "replace", path: "/instance_groups/name=router/jobs/name=pgbouncer/properties?", value: properties },
  ]);
const update = (...args: string[]) => howdah.succeed("update", "shop", ...args);

beforeAll(async () => {
  const plans = [
    plan("plain", 3),
    plan("patient", 3, "patient"),
    plan("hasty", 3, "hasty"),
    plan("one", 1, "patient"),
    plan("lacking", 3, "lacking"),
  ];
  howdah = await createHowdah({ config: { plans, template_dirs: ["templates"] } });
  await howdah.writeFile("templates/ops/patient.yml", pgbouncerWith({ pause_timeout_ms: 60_000 }));
  await howdah.writeFile("templates/ops/hasty.yml", pgbouncerWith({ pause_timeout_ms: 200 }));
  await howdah.writeFile("templates/ops/lacking.yml", pgbouncerWith({ program: join(howdah.scratch, "pgbouncer") }));
  await howdah.up();
  shop = await createShop(howdah, "patient");
});
afterAll(() => howdah.dispose());

test("a switchover waits for an open transaction, and resumes the others although the control plane died", async () => {
  const [old] = await shop.healthy();
  const [open, next] = [await openSession(shop.uri), await openSession(shop.uri)];
  await open.query("begin; insert into orders values (-1)");
  await howdah.admin("POST", `${SHOP}/switchover`, { body: {} });
  await eventually("the pause", async () => (await pgbouncerLog()).includes("PAUSE command issued"));
  // A login does not wait for the pause to end.
  await openSession(shop.uri);
  const held = next.query("insert into orders values (-2) returning inet_server_port() as port");

  await howdah.kill();
  await open.query("commit");

  expect((await held).rows[0].port).not.toBe(old.port);
  expect((await open.query("select from orders where id < 0")).rowCount).toBe(2);
  await howdah.up();
  await idle();
});

test("a switchover that is called off during the pause resumes the apps", async () => {
  const [primary, standby] = await shop.healthy();
  const open = await openSession(shop.uri);
  await open.query("begin");
  const pauses = async () => (await pgbouncerLog()).split("PAUSE command issued").length;
  const before = await pauses();
  const accepted = await howdah.admin("POST", `${SHOP}/switchover`, { body: { to: standby.id } });
  await eventually("the pause", async () => (await pauses()) > before);
  const thaw = suspendNode(standby);
  onTestFinished(thaw);
  await eventually("the standby to be missed", async () => {
    const { nodes } = await shop.status();
    return nodes.some(({ id, mode }) => id === standby.id && mode === "unreachable");
  });

  await open.query("commit");

  expect(await portBehind(shop.uri)).toBe(primary.port);
  expect(await shop.outcome(accepted)).toMatchObject({ state: "failed" });
  thaw();
});

test("apps that connect for each transaction fail none through a switchover, a bind and an unbind", async () => {
  await shop.healthy();
  const work = async () => {
    await bind(howdah, "other");
    await howdah.succeed("switchover", "shop");
    await howdah.succeed("unbind", "shop", "other");
  };
  await expectNoFailedTransaction(howdah, shop.uri, work, ["--connect"]);
});

test("with no control plane, it outlives its PgBouncer and follows a failover from a frozen primary", async () => {
  const [old] = await shop.healthy();
  await howdah.kill();
  const [first] = await running(howdah, "pgbouncer");
  process.kill(first?.pid ?? Number.NaN, "SIGKILL");
  const [waiting, stuck] = [await openSession(shop.uri), await openSession(shop.uri)];
  const { rows } = await stuck.query("begin").then(() => stuck.query("select pg_backend_pid() as pid"));

  const thaws = [old.agent_pid, old.postgres_pid, rows[0].pid].map(freeze);

  await stuck.ended;
  const inserted = await waiting.query("insert into orders values (-3) returning inet_server_port() as port");
  expect(inserted.rows[0].port).not.toBe(old.port);
  for (const thaw of thaws) thaw();
  await howdah.up();
  await shop.expectNothingLost();
});

test("a transaction that outlasts the pause fails alone", async () => {
  await update("--plan", "hasty");
  const [endless, other] = [await openSession(shop.uri), await openSession(shop.uri)];
  await endless.query("begin; insert into orders values (-4)");

  await howdah.succeed("switchover", "shop");

  await endless.ended;
  expect((await other.query("select from orders where id = -4")).rowCount).toBe(0);
});

test("require_tls holds, with the instance's certificate, and no secret is in arguments or logs", async () => {
  await update("-c", '{"require_tls": true}');
  const { uri, host, port, name: database, username: user, password, cacrt } = await bind(howdah, "secure");

  await expect(query(shop.uri, "select")).rejects.toThrow("SSL required");
  const verifying = new pg.Client({ host, port, database, user, password, ssl: { ca: cacrt } });
  await verifying.connect().then(() => verifying.end());
  await query(uri, "select");
  await expect(query(uri.replace(password, "wrong"), "select")).rejects.toThrow("authentication failed");
  await expect(query(uri.replace("/app?", "/pgbouncer?"), "show pools")).rejects.toThrow("not allowed");
  const visible = JSON.stringify(await howdah.processes()) + (await pgbouncerLog());
  expect(visible).not.toMatch(new RegExp(`${password}|SCRAM-SHA-256\\$|PRIVATE KEY`));
  await update("-c", '{"require_tls": null}');
});

test("a missing PgBouncer is reported before anything changes", async () => {
  for (const command of [
    ["update", "shop"],
    ["create", "other"],
  ]) {
    const { code, stderr } = await howdah.run(...command, "--plan", "lacking");
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining("apt-get install pgbouncer") });
  }
  expect((await howdah.succeed("list")).stdout).not.toMatch(/other|lacking/);
});

test("shrinking to one node and restarting that fail no transaction", async () => {
  await update("--plan", "patient");
  await expectNoFailedTransaction(howdah, shop.uri, async () => {
    await update("--plan", "one");
    await update("-c", '{"max_connections": 120}');
  });
  expect(await query(shop.uri, "show max_connections")).toEqual([{ max_connections: "120" }]);
  await expect(query((await bind(howdah, "secure")).read_uri, "select")).rejects.toThrow("has one node");
});

test("turning pooling off keeps the uri, and PgBouncer ends with its last client", async () => {
  const pooled = await openSession(shop.uri);

  await update("--plan", "plain");

  await pooled.query("select");
  await pooled.end();
  await eventually("PgBouncer to end", async () => (await running(howdah, "pgbouncer")).length === 0);
  await shop.expectNothingLost();
});

async function pgbouncerLog() {
  const [router] = (await howdah.processes()).flatMap(({ command }) => /\S+\/router(?=\/vm\/)/.exec(command) ?? []);
  return readFile(join(router ?? "", "logs", "pgbouncer.log"), "utf8");
}

function idle() {
  return eventually("the operation to end", async () => (await shop.status()).state === "provisioned");
}

/** Gives the function that thaws it. */
function freeze(pid) {
  process.kill(pid, "SIGSTOP");
  let isFrozen = true;
  const thaw = () => {
    if (isFrozen) process.kill(pid, "SIGCONT");
    isFrozen = false;
  };
  onTestFinished(thaw);
  return thaw;
}
