import pg from "pg";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { importSlotName } from "../../packages/contracts/src/index.ts";
import { openKit, SHOP } from "./primary-kit.ts";

const NOTES = "create table notes (id serial primary key, body text); insert into notes (body) values ('first')";

let kit = null;
let both = null;
beforeAll(async () => {
  kit = await openKit({ size: 3 });
});
afterEach(async () => {
  await kit.lab.restore();
  await kit.lab.healthy();
  await both.cancel();
});
afterAll(() => kit?.lab.dispose());

async function failOver() {
  const [primary] = await kit.lab.healthy();
  await primary.kill();
  await kit.lab.primary(kit.lab.nodes.filter((node) => node !== primary));
  await primary.start();
}

async function following(sql) {
  both = await kit.pair(sql);
  await both.start();
  await both.until("following");
}

async function connect(uri) {
  const client = new pg.Client(uri).on("error", () => {});
  await client.connect();
  return client;
}

test("an import under writes outlasts a failover in its first copy, one while it follows, a switchover and one after its cutover", async () => {
  // The copy of this table waits for as long as the instance has the role `gate`.
  both = await kit.pair(`${SHOP};
    create function passes() returns boolean language plpgsql as $$ begin
      while exists (select from pg_roles where rolname = 'gate') loop perform pg_sleep(0.05); end loop; return true; end $$;
    create table gated (id int primary key check (public.passes())); insert into gated values (1)`);
  await both.fillPgbench();
  await (await kit.lab.primary()).asSuperuser("create role gate");
  const stopWriting = await both.keepWriting({ shop: true, rate: 50 });
  await both.start();
  await both.until("the gate", ({ tables }) =>
    tables.some(({ name, state }) => name === "public.gated" && state === "copying"),
  );
  await failOver();
  expect(await kit.imports.progress()).toMatchObject({ phase: "copying", needs_source: true });
  await (await kit.lab.primary()).asSuperuser("drop role gate");
  const { compared_at } = await both.until("following");

  await failOver();
  expect(await kit.imports.progress()).toMatchObject({ phase: "following", needs_source: true });
  await both.until("following again", ({ lag_bytes }) => lag_bytes !== null);
  await kit.lab.healthy();
  await kit.lab.switchOver(null);
  await stopWriting();

  // A reader keeps the guard's trigger from being dropped, and so the import from ending.
  const reader = await connect(both.hereUri);
  await reader.query("begin; table gated");
  expect(await both.cutover()).toMatchObject({ phase: "finishing", compared_at });
  await both.expectEqual();
  await both.here("insert into gated values (2)");
  await failOver();
  await both.here("insert into gated values (3)");
  await both.until("done");
  expect(await both.leftovers()).toEqual([]);
});

test("the source hears of no change that the standbys lack", async () => {
  await following(NOTES);
  const [primary, ...standbys] = await kit.lab.healthy();
  const receivers = await Promise.all(standbys.map((node) => node.asSuperuser("select pid from pg_stat_wal_receiver")));
  for (const [{ pid }] of receivers) process.kill(pid, "SIGSTOP");
  const [{ lsn }] = await both.there(
    "insert into notes (body) values ('second') returning pg_current_wal_insert_lsn() as lsn",
  );
  await kit.lab.eventually("the commit to wait", async () => {
    const waiting = "select from pg_stat_activity where wait_event = 'SyncRep' and usename = 'howdah_maintenance'";
    return (await primary.asSuperuser(waiting)).length > 0;
  });
  const [{ since }] = await both.admin("select now()::text as since");
  const heard = await kit.lab.eventually("the next report", async () => {
    const [found] = await both.admin(
      `select flush_lsn <= '${lsn}' as is_before from pg_stat_replication where reply_time > '${since}'`,
    );
    return found;
  });
  expect(heard).toEqual({ is_before: true });
  await primary.kill();
  for (const node of standbys) await node.signal("SIGCONT");
  await kit.lab.primary(standbys);
  await both.cutover();
  await both.expectEqual();
});

test("a change of schema, an open transaction and a moving sequence each stop the cutover, and following goes on", async () => {
  await following(NOTES);
  await both.there(
    "alter table notes add extra int; create table late (id int); insert into notes values (default, 'second', 1)",
  );
  await expect(both.cutover()).rejects.toMatchObject({
    code: "SourceSchemaChanged",
    message: expect.stringContaining("public.late, public.notes"),
  });
  await both.there(
    "insert into late values (1); update late set id = 2; drop table late; alter table notes drop extra",
  );
  await both.until(
    "the rows to be compared again",
    ({ phase, schema_changes, tables }) =>
      phase === "following" && schema_changes.length === 0 && tables[0].state === "compared",
  );

  const writer = await connect(both.uri);
  await writer.query("begin; insert into notes (body) values ('third')");
  await expect(both.cutover()).rejects.toMatchObject({
    code: "SourceStillWritten",
    message: expect.stringContaining("is open"),
  });
  await writer.query("commit");
  const counting = writer
    .query("select nextval('notes_id_seq'), pg_sleep(0.01) from generate_series(1, 10000)")
    .catch(() => {});
  await expect(both.cutover()).rejects.toMatchObject({
    code: "SourceStillWritten",
    message: expect.stringContaining("sequence"),
  });
  await kit.server.stop();
  await counting;
  await both.until("trouble", ({ problem }) => problem !== null);
  await kit.server.start();
  await both.cutover();
  await both.expectEqual();
});

test.each([
  ["RowsDiffer", () => both.there("alter table notes alter body type text using upper(body)")],
  ["SourceSchemaChanged", () => both.there("alter table notes drop constraint notes_pkey")],
  [
    "SlotLost",
    async () => {
      await (await kit.lab.primary()).kill();
      const drop = `select pg_drop_replication_slot('${importSlotName(both.order.id)}')`;
      await kit.lab.eventually("the slot to go", () => both.there(drop).catch(() => null));
    },
  ],
])("an import that fails with %s leaves nothing on either side", async (code, spoil) => {
  await following(NOTES);
  await spoil();
  expect(await both.until("failed")).toMatchObject({ error: { code }, left_on_source: false });
  expect(await both.leftovers()).toEqual([]);
  await both.there("update notes set body = 'still writable'");
  await both.here("create table notes ()");
});

test("an instance that has lost what the source was told it had is copied again", async () => {
  await following(NOTES);
  await both.there("insert into notes (body) values ('second')");
  const [primary] = await kit.lab.healthy();
  await kit.server.stop();
  await both.until("trouble", ({ problem }) => problem !== null);
  await primary.asSuperuser("delete from notes; update howdah_import.position set lsn = '0/1'", both.order.database);
  await kit.server.start();
  await both.until("a new copy", ({ compared_at }) => compared_at === null);
  await both.until("following");
  await both.cutover();
  await both.expectEqual();
});

test("a cancel without the source empties the instance, and a later one cleans the source", async () => {
  await following(NOTES);
  await kit.server.stop();
  expect(await both.cancel()).toMatchObject({ phase: "cancelled", left_on_source: true });
  await both.here("create table notes ()");
  await kit.server.start();
  expect(await both.cancel()).toMatchObject({ phase: "cancelled", left_on_source: false });
  expect(await both.leftovers()).toEqual([]);
  await both.here("table notes");
});

test("following pauses while the parachute is open, and loses nothing", async () => {
  await following(NOTES);
  const limitDisk = (disk_size_mb) => {
    kit.lab.options.agent = { parachute: { disk_size_mb } };
    return kit.lab.publish();
  };
  await limitDisk(1);
  await both.until("no room", ({ problem }) => /no room/.test(problem));
  await both.there("insert into notes (body) values ('second')");
  await limitDisk(null);
  await both.until("room", ({ problem }) => problem === null);
  await both.cutover();
  await both.expectEqual();
});
