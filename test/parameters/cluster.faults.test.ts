// Parameters on three nodes. Each case goes on from the one before.
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query, startHowdah, suspendNode } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { type Commands, commandsOf, settingsAt, valueAt } from "./kit.ts";

let howdah: Howdah;
let cli: Commands;
let uri: string;
let readUri: string;

const healthy = () =>
  eventually("shop to be healthy", async () => {
    const status = await howdah.json(instanceStatus, "status", "shop");
    return status.healthy && status;
  });
const at = ({ port }) => Object.assign(new URL(uri), { port: String(port) }).href;
const standbysOf = ({ nodes, primary }) => nodes.filter(({ id }) => id !== primary);
const lsnOfPrimary = () => valueAt(uri, "pg_current_wal_lsn()");

async function awaitReplay(standbys) {
  const replayed = `pg_last_wal_replay_lsn() >= '${await lsnOfPrimary()}'`;
  for (const node of standbys) await eventually(`${node.id} to replay`, () => valueAt(at(node), replayed));
}

async function refill(standbys) {
  await query(
    uri,
    "drop table if exists sales; create table sales with (vacuum_truncate = off) as select generate_series(1, 1000)",
  );
  await awaitReplay(standbys);
}

/** Gives a function that counts the sales in the snapshot that was taken now. */
async function beginReport(address) {
  const client = new pg.Client({ connectionString: address }).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  await client.query("begin isolation level repeatable read");
  const count = async () => (await client.query("select count(*)::int from sales")).rows[0].count;
  expect(await count()).toBe(1000);
  return count;
}

async function deleteAndVacuum() {
  await query(uri, "delete from sales");
  await query(uri, "vacuum sales");
  // A commit flushes the vacuum's records too.
  await query(uri, "select pg_current_xact_id()");
}

beforeAll(async () => {
  howdah = await startHowdah({ env: (await twoMajors()).env });
  cli = commandsOf(howdah);
  await cli.create("shop", { size: "small", max_standby_streaming_delay: 0 }, "--plan", "cluster");
  ({ uri, read_uri: readUri } = await cli.bind("shop"));
});
afterAll(() => howdah?.dispose());

test("a vacuum ends a report on read_uri, unless hot_standby_feedback is on", async () => {
  const standbys = standbysOf(await healthy());
  await refill(standbys);
  const doomed = await beginReport(readUri);
  await deleteAndVacuum();
  await awaitReplay(standbys);
  await expect(doomed()).rejects.toThrow();

  await cli.update("shop", { hot_standby_feedback: true });
  await refill(standbys);
  const report = await beginReport(readUri);
  const { xid } = (await query(uri, "select pg_current_xact_id()::xid::text as xid"))[0];
  const holding = `select count(*) = 2 and bool_or(age(xmin) >= age('${xid}'::xid)) from pg_replication_slots where xmin is not null`;
  await eventually("the standbys to tell what they need", () => valueAt(uri, holding));
  await deleteAndVacuum();
  await awaitReplay(standbys);
  expect(await report()).toBe(1000);
});

test("reports that hold up replay on both standbys for an hour hold up neither commits nor a failover", async () => {
  await cli.update("shop", { hot_standby_feedback: null, max_standby_streaming_delay: "1h" });
  const before = await healthy();
  const standbys = standbysOf(before);
  await refill(standbys);
  const reports = await Promise.all(standbys.map((node) => beginReport(at(node))));
  await query(uri, "truncate sales");
  await query(uri, "insert into sales values (7)");
  const waiting = "select count(*) > 0 from pg_locks where not granted";
  for (const node of standbys) await eventually(`replay on ${node.id} to wait`, () => valueAt(at(node), waiting));
  for (const count of reports) expect(await count()).toBe(1000);

  const thaw = suspendNode(before.nodes.find(({ id }) => id === before.primary));
  await eventually("a standby to take over", async () => {
    const roles = await Promise.allSettled(standbys.map((node) => valueAt(at(node), "pg_is_in_recovery()")));
    return roles.some(({ value }) => value === false);
  }).finally(thaw);

  await healthy();
  expect(await valueAt(uri, "select array_agg(generate_series) from sales")).toEqual([7]);
});

test("the size and max_locks_per_transaction go up and down on every node, and cure a full lock table", async () => {
  const onEachNode = async () => {
    const { nodes } = await healthy();
    const read = (node) => settingsAt(at(node), "shared_buffers", "max_connections", "max_locks_per_transaction");
    return (await Promise.all(nodes.map(read))).map((settings) => Object.values(settings).join(" "));
  };
  const takeLocks = () =>
    valueAt(uri, "select count(pg_advisory_xact_lock(n))::int from generate_series(1, 60000) as n");
  await expect(takeLocks()).rejects.toMatchObject({ hint: expect.stringContaining("max_locks_per_transaction") });

  await cli.update("shop", { size: "medium", max_locks_per_transaction: 512 });
  expect(await onEachNode()).toEqual(Array(3).fill("1GB 200 512"));
  expect(await takeLocks()).toBe(60_000);

  await cli.update("shop", { size: "small", max_locks_per_transaction: null });
  expect(await onEachNode()).toEqual(Array(3).fill("256MB 100 64"));
});

test("the harshest settings stop neither a switchover, nor a clone, nor a binding, nor an export", async () => {
  await cli.update("shop", {
    statement_timeout: 1,
    lock_timeout: 1,
    idle_in_transaction_session_timeout: 1,
    idle_session_timeout: "1s",
    transaction_timeout: "1s",
    temp_file_limit: 0,
    work_mem: 64,
    default_transaction_isolation: "repeatable read",
    timezone: "Pacific/Chatham",
    intervalstyle: "iso_8601",
    bytea_output: "escape",
    extra_float_digits: -15,
    jit_above_cost: 0,
    jit_inline_above_cost: 0,
    jit_optimize_above_cost: 0,
  });
  const { primary } = await healthy();
  await howdah.succeed("switchover", "shop");
  expect((await healthy()).primary).not.toBe(primary);
  await howdah.succeed("update", "shop", "--plan", "cluster-5");
  expect((await healthy()).nodes).toHaveLength(5);
  await howdah.succeed("bind", "shop", "second");
  expect((await howdah.succeed("export", "shop")).stdout).toContain("CREATE TABLE public.sales");
});
