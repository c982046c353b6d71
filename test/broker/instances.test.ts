// One instance from provision to deprovision. The tests build on each other.
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { holdOperations, queryControl, storedRows } from "./control-database.ts";
import { type Platform, platformFor, refusal } from "./platform.ts";

const ID = `../a/b 'c' "d" ((e)) {{f}} ?#%ü🐘`.padEnd(256, "x");
const BUSY = refusal(422, "ConcurrencyError");
const request = { parameters: { work_mem: "8MB", install_plugins: ["citext"] }, context: { instance_name: "shop" } };
let howdah: Howdah;
let platform: Platform;
let uri: string;
let metadata: object;

beforeAll(async () => {
  howdah = await startHowdah();
  platform = await platformFor(howdah);
});
afterAll(() => howdah?.dispose());

const show = async (setting) => (await query(uri, `show ${setting}`))[0][setting];
const nodeProcesses = async () =>
  (await howdah.processes()).filter(({ command }) => /howdah-[0-9a-f]{16}/.test(command));

test("racing provisions of an odd id make one instance, which takes no other request meanwhile", async () => {
  expect([...ID]).toHaveLength(255);
  const hold = await holdOperations(howdah);
  const answers = await Promise.all([1, 2, 3, 4].map(() => platform.provision(ID, request)));
  expect(answers.map(({ status }) => status)).toEqual([202, 202, 202, 202]);
  expect(new Set(answers.map(({ body }) => body.operation)).size).toBe(1);

  expect((await platform.poll(ID)).body.state).toBe("in progress");
  expect((await platform.fetch(ID)).status).toBe(404);
  expect(await platform.provision(ID)).toMatchObject(refusal(409, "InstanceExists", "parameters"));
  expect(await platform.update(ID)).toMatchObject(BUSY);
  expect(await platform.bind(ID, "early")).toMatchObject(BUSY);
  await hold.release();

  await platform.succeed(ID, answers[0]);
  uri = await platform.uri(ID);
  expect(await show("work_mem")).toBe("8MB");
  metadata = { attributes: { postgresql_version: (await show("server_version_num")).slice(0, 2) } };
  for (const { body } of answers) expect(body.metadata).toEqual(metadata);
  expect(await query(uri, "select 'A'::citext = 'a' as same")).toEqual([{ same: true }]);
});

test("the finished instance can be fetched, and provisioned again identically", async () => {
  const { status, body } = await platform.fetch(ID);
  expect(status).toBe(200);
  expect(body).toMatchObject({
    ...platform.ids,
    parameters: request.parameters,
    maintenance_info: { version: "1.0.0" },
  });
  expect(body.metadata).toEqual(metadata);
  const again = await platform.provision(ID, { ...request, maintenance_info: {} });
  expect(again).toMatchObject({ status: 200, body: { metadata } });
  expect((await howdah.admin("GET", "/admin/instances/shop")).body).toMatchObject({ id: ID, state: "provisioned" });
});

test("a 4xx changes nothing", async () => {
  const before = await storedRows(howdah);
  const context = { instance_name: "other" };
  const answers = [
    await platform.provision(ID, { ...request, plan_id: platform.planId("cluster") }),
    await platform.provision(ID, { ...request, space_guid: "other" }),
    await platform.update(ID, { context, parameters: { work_mem: "1kB" } }),
    await platform.update(ID, { context, parameters: { version: 99 } }),
    await platform.update(ID, { context, maintenance_info: { version: "9.0.0" } }),
    await platform.bind(ID, "b", { parameters: { role: "nobody" } }),
    await howdah.admin("POST", "/admin/instances", { body: { name: "shop" } }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([409, 409, 400, 400, 422, 400, 409]);
  expect(await storedRows(howdah)).toEqual(before);
});

test("an update that asks for nothing new, or only renames, is done at once", async () => {
  expect(await platform.update(ID, { ...platform.ids, ...request })).toMatchObject({ status: 200, body: { metadata } });
  expect((await platform.update(ID, { plan_id: "", context: {}, maintenance_info: {} })).status).toBe(200);
  expect((await platform.update(ID, { parameters: {}, context: { instance_name: "store" } })).status).toBe(200);
  expect((await howdah.admin("GET", "/admin/instances/store")).body.id).toBe(ID);
});

test("an update merges and resets; while it runs, only its repeat is accepted", async () => {
  const parameters = { work_mem: null, max_connections: 40, install_plugins: ["pg_stat_statements"] };
  const hold = await holdOperations(howdah);
  const accepted = await platform.update(ID, { parameters });
  expect(await platform.update(ID, { parameters })).toMatchObject({ status: 202, body: accepted.body });
  expect(await platform.update(ID, { parameters: { max_connections: 41 } })).toMatchObject(BUSY);
  expect(await platform.fetch(ID)).toMatchObject(BUSY);
  expect(await platform.deprovision(ID)).toMatchObject(BUSY);
  expect(await platform.unbind(ID, "app")).toMatchObject(BUSY);
  await hold.release();

  await platform.succeed(ID, accepted);
  expect((await platform.fetch(ID)).body.parameters).toEqual({
    max_connections: 40,
    install_plugins: ["citext", "pg_stat_statements"],
  });
  expect([await show("work_mem"), await show("max_connections")]).toEqual(["4MB", "40"]);
  expect(await query(uri, "select 1 from pg_stat_statements limit 1")).toHaveLength(1);
});

test("a failed update is rolled back and leaves the instance usable", async () => {
  await query(uri, "create table people (name citext); insert into people values ('Ada')");
  const before = (await platform.fetch(ID)).body;
  const accepted = await platform.update(ID, { parameters: { work_mem: "16MB", delete_plugins: ["citext"] } });
  expect(await platform.outcome(ID, accepted)).toEqual({
    state: "failed",
    description: expect.stringMatching(/citext.*rolled back/s),
    instance_usable: true,
  });
  expect((await platform.fetch(ID)).body).toEqual(before);
  expect(await show("work_mem")).toBe("4MB");
  expect(await query(uri, "select name from people")).toEqual([{ name: "Ada" }]);
});

test("the plan changes to a cluster and back, with the same rows and uri", async () => {
  for (const [plan, nodes] of [
    ["cluster", 3],
    ["single", 1],
  ]) {
    await platform.succeed(ID, platform.update(ID, { plan_id: platform.planId(plan) }));
    const status = (await howdah.admin("GET", "/admin/instances/store/status")).body;
    expect([status.plan, status.healthy, status.nodes.length]).toEqual([plan, true, nodes]);
    expect((await platform.fetch(ID, "app")).body.credentials.uri).toBe(uri);
    expect(await query(uri, "select name from people")).toEqual([{ name: "Ada" }]);
  }
});

test("a delete can be repeated while it runs and polled after it, and leaves no node or secret", async () => {
  expect(await nodeProcesses()).not.toEqual([]);
  const hold = await holdOperations(howdah);
  const accepted = await platform.deprovision(ID);
  expect(await platform.deprovision(ID)).toMatchObject({ status: 202, body: accepted.body });
  expect(await platform.provision(ID, request)).toMatchObject(BUSY);
  await hold.release();

  await platform.succeed(ID, accepted);
  expect((await platform.poll(ID, "unknown")).body.state).toBe("succeeded");
  expect([(await platform.deprovision(ID)).status, (await platform.fetch(ID)).status]).toEqual([410, 404]);
  expect(await nodeProcesses()).toEqual([]);
  const left = "select secrets from instances where secrets is not null union all select password from bindings";
  expect(await queryControl(howdah, left)).toEqual([]);
});

test("the id can be used again, and a delete during that create cancels it", async () => {
  const hold = await holdOperations(howdah);
  const create = await platform.provision(ID, { plan_id: platform.planId("cluster") });
  await eventually("a node to start", async () => (await nodeProcesses()).length > 0);
  const remove = await platform.deprovision(ID);
  await hold.release();

  await platform.succeed(ID, remove);
  expect(await platform.outcome(ID, create)).toEqual({
    state: "failed",
    description: expect.stringContaining("cancelled"),
  });
  expect(await nodeProcesses()).toEqual([]);
  expect((await howdah.admin("GET", "/admin/instances")).body).toEqual([]);
});
