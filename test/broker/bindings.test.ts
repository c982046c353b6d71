import { once } from "node:events";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Howdah, query, runToEnd, startHowdah } from "../harness/index.ts";
import { queryControl, storedRows } from "./control-database.ts";
import { type Platform, platformFor, refusal } from "./platform.ts";

let howdah: Howdah;
let platform: Platform;

beforeAll(async () => {
  howdah = await startHowdah();
  platform = await platformFor(howdah);
  await platform.succeed("db", platform.provision("db"));
});
afterAll(() => howdah?.dispose());

const psql = async (uri, sql) => {
  const { stdout, stderr } = await runToEnd("psql", ["-XAtc", sql, uri]);
  return (stdout + stderr).trim();
};
const roles = async () =>
  (await query(await platform.uri("db"), "select rolname from pg_roles")).map(({ rolname }) => rolname);

test("a binding is made once, can be fetched, and conflicts with a different repeat", async () => {
  const id = `a/b 'c' "ü"`;
  const body = { bind_resource: { app_guid: "app-1" } };
  const made = await platform.bind("db", id, body);
  const { uri, username, password, host, port, name, cacrt, hosts } = made.body.credentials;
  expect(made.status).toBe(201);
  expect(uri).toBe(`postgres://${username}:${password}@${host}:${port}/${name}`);
  expect([cacrt.split("\n")[0], hosts.length]).toEqual(["-----BEGIN CERTIFICATE-----", 1]);
  expect(made.body.endpoints[0]).toEqual({ host, ports: [String(port)], protocol: "tcp" });
  expect(await psql(uri, "select session_user")).toBe(username);

  expect(await platform.bind("db", id, body)).toMatchObject({ status: 200, body: made.body });
  expect(await platform.fetch("db", id)).toMatchObject({ status: 200, body: made.body });
  expect((await platform.call("GET", `${platform.path("db", id)}/last_operation`)).body).toEqual({
    state: "succeeded",
  });
  expect(await platform.bind("db", id, { app_guid: "app-2" })).toMatchObject(refusal(409, "BindingExists"));
  expect((await platform.fetch("db", "other")).status).toBe(404);
});

test("racing binds of one id make one role, and racing unbinds remove it", async () => {
  const before = await roles();
  const uris = await Promise.all([1, 2, 3, 4].map(() => platform.uri("db", "raced")));
  expect(new Set(uris).size).toBe(1);
  expect(await roles()).toHaveLength(before.length + 1);

  const unbinds = await Promise.all([1, 2, 3, 4].map(() => platform.unbind("db", "raced")));
  expect(unbinds.filter(({ status }) => status !== 200 && status !== 410)).toEqual([]);
  expect(await roles()).toHaveLength(before.length);
});

test("bindings share what they create; an unbind ends the role's sessions and loses nothing", async () => {
  const [first, second] = [await platform.uri("db", "first"), await platform.uri("db", "second")];
  expect(await query(first, "select rolsuper, rolcreaterole from pg_roles where rolname = session_user")).toEqual([
    { rolsuper: false, rolcreaterole: false },
  ]);
  await query(first, "create table orders (id serial primary key); insert into orders default values");
  await query(second, "alter table orders add column note text");

  const session = new pg.Client(first);
  await session.connect();
  const ended = once(session, "error");
  session.on("error", () => {});
  expect(await platform.unbind("db", "first")).toMatchObject({ status: 200, body: {} });
  expect((await ended)[0].code).toBe("57P01");
  await expect(query(first, "select 1")).rejects.toMatchObject({ code: expect.stringMatching(/^28/) });
  expect(await query(second, "select id, note from orders")).toEqual([{ id: 1, note: null }]);
  expect((await platform.unbind("db", "first")).status).toBe(410);
});

test("a rotation gives new credentials, and both work until each is unbound", async () => {
  const old = await platform.uri("db", "old");
  const rotate = (id, predecessor_binding_id) =>
    platform.call("PUT", platform.path("db", id), { body: { predecessor_binding_id } });
  const successor = await rotate("new", "old");
  expect(successor.status).toBe(201);
  expect(successor.body.credentials.uri).not.toBe(old);
  expect((await rotate("new", "old")).status).toBe(200);
  expect(await query(old, "select 1")).toHaveLength(1);

  await platform.unbind("db", "old");
  expect(await query(successor.body.credentials.uri, "select 1")).toHaveLength(1);
  expect(await rotate("newer", "old")).toMatchObject(refusal(400, "BadPredecessor", "old"));
});

test("a bind or unbind that was cut off after its work in the database is finished by a repeat", async () => {
  const failWrites = (kind) =>
    queryControl(
      howdah,
      `create or replace function cut_off() returns trigger language plpgsql as 'begin raise ''cut off''; end';
       create or replace trigger cut_off before ${kind} on bindings execute function cut_off()`,
    );
  const mend = () => queryControl(howdah, "drop trigger cut_off on bindings");
  const before = await roles();

  await failWrites("update");
  expect(await platform.bind("db", "shaky")).toMatchObject(refusal(500, "InternalError"));
  expect((await platform.fetch("db", "shaky")).status).toBe(404);
  await mend();
  expect(await query(await platform.uri("db", "shaky"), "select 1")).toHaveLength(1);
  expect(await roles()).toHaveLength(before.length + 1);

  await failWrites("delete");
  expect((await platform.unbind("db", "shaky")).status).toBe(500);
  expect(await platform.bind("db", "shaky")).toMatchObject(refusal(422, "ConcurrencyError", "being deleted"));
  await mend();
  expect((await platform.unbind("db", "shaky")).status).toBe(200);
  expect(await roles()).toEqual(before);
});

test("no secret is readable in the control database, the log or the manifest", async () => {
  const { password } = (await platform.bind("db", "app")).body.credentials;
  const manifest = JSON.stringify((await howdah.admin("GET", "/admin/instances/db/manifest")).body);
  const readable = [...(await storedRows(howdah)), await howdah.log(), manifest].join("\n");
  expect(manifest).toContain("postgresql-ha");
  for (const secret of [password, "PRIVATE KEY", howdah.connection.broker.password]) {
    expect(readable).not.toContain(secret);
    expect(readable).not.toContain(Buffer.from(secret).toString("hex"));
  }
});

test("with require_tls, the uri works unchanged in psql and node-postgres, and plain text is refused", async () => {
  const plain = await platform.uri("db");
  await platform.succeed("db", platform.update("db", { parameters: { require_tls: true } }));
  const { uri, cacrt, host, port, name, username, password } = (await platform.fetch("db", "app")).body.credentials;
  expect(await psql(uri, "\\conninfo")).toMatch(/TLSv1/);
  expect(await query(uri, "select 1 as one")).toEqual([{ one: 1 }]);
  expect(await psql(plain, "select 1")).toBe("1");
  await expect(query(plain, "select 1")).rejects.toThrow("no encryption");

  const verifying = new pg.Client({ host, port, database: name, user: username, password, ssl: { ca: cacrt, host } });
  await verifying.connect();
  expect(verifying.connection.stream.authorized).toBe(true);
  await verifying.end();
});
