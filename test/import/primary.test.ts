import { expect, test } from "vitest";
import { importCases } from "./primary.cases.ts";

const shared = importCases();

test("the check names every obstacle at once, and a start that it blocks changes nothing", async () => {
  const { imports, pair } = shared.kit;
  const both = await pair(`
    create extension hstore; create table keyless (n int); create unlogged table scratch (id int primary key);
    create table deferred (id int primary key deferrable); select lo_create(0);
    create table hidden (id int primary key); alter table hidden enable row level security, force row level security;
    grant select on keyless to plain; create publication theirs`);
  await both.admin(`create table foreign_owned (id int primary key); create function tight() returns int leakproof language sql as 'select 1';
    alter database "${both.order.source.database}" set default_text_search_config = 'german'`);
  await both.here("create table mine ()");
  const found = async (order) =>
    Object.fromEntries((await imports.check(order)).findings.map(({ code, objects }) => [code, objects]));

  expect(await found(both.order)).toMatchObject({
    extension: ["hstore"],
    "large-objects": [expect.any(String)],
    "left-out": ["publication theirs"],
    "needs-superuser": ["function public.tight()"],
    "not-empty": ["table public.mine"],
    "not-owner": ["public.foreign_owned"],
    "replica-identity": ["public.deferred", "public.keyless"],
    "role-missing": ["plain"],
    "row-security": ["public.hidden"],
    "stored-settings": ["DateStyle of mover", "default_text_search_config"],
    "text-search": [],
    unlogged: ["public.scratch"],
    unreadable: ["public.foreign_owned"],
  });
  expect(await found({ ...both.order, online: false })).not.toHaveProperty("replica-identity");
  const as = (login) => found({ ...both.order, source: { ...both.order.source, ...login } });
  expect(await as({ username: "plain" })).toMatchObject({
    "replication-login": [],
    "cannot-publish": [expect.any(String)],
  });
  expect(await as({ password: "wrong" })).toEqual({ "not-empty": ["table public.mine"], "source-unreachable": [] });
  expect(await as({ sslmode: "require" })).toHaveProperty("source-unreachable");

  await both.start();
  expect((await both.until("failed")).error).toMatchObject({
    code: "ImportBlocked",
    message: expect.stringContaining("public.keyless"),
  });
  expect(await both.leftovers()).toEqual([{ slot_name: "theirs" }]);
  await both.there("update keyless set n = 1");
  await both.here("insert into mine default values");
});

test("the check knows what the instance lacks, and what the source's settings lack", async () => {
  const { lab, imports, pair, server } = shared.kit;
  const both = await pair('create table sorted (word text collate "de-x-icu" primary key)', {
    options: "locale_provider icu icu_locale 'de-DE' template template0",
  });
  await both.admin("update pg_collation set collname = 'xx_XX' where collname = 'de-x-icu'");
  await server.admin("alter system set max_wal_senders = 1");
  await server.stop();
  await server.start("replica");
  lab.options.agent = { parachute: { disk_size_mb: 1 } };
  await lab.publish();
  const { findings } = await imports.check(both.order);
  expect(Object.fromEntries(findings.map(({ code, objects }) => [code, objects]))).toMatchObject({
    collation: ["xx_XX"],
    "replication-slots": ["max_wal_senders"],
    locale: [],
    room: [],
    "wal-level": ["wal_level is replica"],
  });
});
