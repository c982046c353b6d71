// Tokens, blocks, forcing, windows and the audit trail, on one instance. The tests build on each other.
import { dirname } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { withLock } from "../../packages/broker/src/store/jobs/lock.ts";
import { instanceEvent, maintenance, publicInstance } from "../../packages/contracts/src/index.ts";
import { holdOperations, queryControl } from "../broker/control-database.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { controlUrl, createHowdah, eventually, type Howdah, planNamed, query, untilEnded } from "../harness/index.ts";

const ID = "id/1";
const V1 = "/v1/instances/id%2F1";
const ADMIN = "/admin/instances/id%2F1";
const CONFIG = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config";
const WINDOW = { days: ["sun"], start: "03:00", duration_minutes: 60, time_zone: "Europe/Berlin" };
const context = { instance_name: "shop", organization_name: "acme", space_name: "live" };

let howdah: Howdah;
let platform: Platform;
let config: Record<string, unknown>;
let token: string;
let uri: string;

const api = (method, path, body) => howdah.api(token, method, V1 + path, { body });
const change = (body) => api("PATCH", "/maintenance", body);
const standing = async () => maintenance.parse((await api("GET", "/maintenance")).body);
const events = async () => (await howdah.admin("GET", `${ADMIN}/events`)).body;
const issue = async (body) => (await howdah.admin("POST", `${ADMIN}/tokens`, { body })).body.token;
const publish = (cost) =>
  howdah.writeFile(
    "templates/ops/cost.yml",
    `- { type: replace, path: "${CONFIG}/random_page_cost?", value: ${cost} }`,
  );
const deployedCost = async () => Number((await query(uri, "show random_page_cost"))[0].random_page_cost);
const planVersion = async () => ({ version: (await platform.service()).plans[0].maintenance_info.version });
const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const plan = (name) => planNamed(name, { template: "postgresql-single", ops_files: ["cost.yml"] });

beforeAll(async () => {
  howdah = await createHowdah();
  config = { template_dirs: [dirname(dirname(await publish(2)))], plans: [plan("single"), plan("other")] };
  await howdah.up({ config, env: { HOWDAH_ALLOW_BLOCKING: "true" } });
  platform = await platformFor(howdah);
  await platform.succeed(ID, platform.provision(ID, { context }));
  uri = await platform.uri(ID);
});
afterAll(() => howdah?.dispose());

test("howdah token prints a token and nothing else, which opens its instance", async () => {
  const { stdout, stderr } = await howdah.succeed("token", "shop");
  expect({ stdout, stderr }).toEqual({ stdout: expect.stringMatching(/^[\w.-]+\n$/), stderr: "" });
  token = stdout.trim();
  const instance = publicInstance.parse((await api("GET", "")).body);
  expect(instance).toMatchObject({
    id: ID,
    name: "shop",
    ...platform.ids,
    state: "provisioned",
    available_updates: [],
  });
  expect(instance).toMatchObject({
    tenant_id: "org",
    tenant_name: "acme",
    subtenant_id: "space",
    subtenant_name: "live",
  });
  expect((await howdah.api(token, "GET", instance.urls.maintenance)).body).toMatchObject({
    blocking_allowed: true,
    blocked: false,
    blocked_until: null,
    window: null,
    next_window_at: null,
  });
});

test("a token opens nothing else, and nothing else opens the public API", async () => {
  const [reading, brief] = [await issue({ read_only: true }), await issue({ ttl_seconds: 1 })];
  expect(await howdah.admin("GET", V1)).toMatchObject(refusal(401, "Unauthorized", "needs a token"));
  expect(await howdah.api(`${token}x`, "GET", V1)).toMatchObject(refusal(401, "Unauthorized", "not valid"));
  expect(await howdah.api(token, "GET", "/v1/instances/other")).toMatchObject(refusal(403, "Forbidden"));
  expect((await howdah.api(token, "POST", `${ADMIN}/tokens`)).status).toBe(401);
  expect((await howdah.api(reading, "GET", V1)).status).toBe(200);
  expect((await howdah.api(reading, "PATCH", `${V1}/maintenance`, { body: { blocked: true } })).status).toBe(403);
  expect((await howdah.api(reading, "POST", `${V1}/maintenance/apply`)).status).toBe(403);
  expect(await api("GET", "/operations/nonsense")).toMatchObject(refusal(404, "NoSuchOperation"));
  await eventually("the token to expire", async () => (await howdah.api(brief, "GET", V1)).status === 401);
});

test("a wrong change names its cause, and no part of it is kept", async () => {
  const before = await standing();
  for (const [body, words] of [
    [{ blocked: "yes" }, "blocked: must be true or false"],
    [{ blocked_until: "2031-02-30" }, "must be a date"],
    [{ blocked_until: inDays(-1), window: WINDOW }, "has passed"],
    [{ blocked: false, blocked_until: inDays(1) }, "cannot be given"],
    [{ blocked: true, window: { ...WINDOW, time_zone: "Berlin" } }, "window.time_zone"],
    [{ block: true }, '"block"'],
  ]) {
    expect(await change(body)).toMatchObject(refusal(400, "BadRequest", words));
  }
  expect(await standing()).toEqual(before);
});

test("blocked with nothing pending needs no force", async () => {
  expect(await change({ blocked: true })).toMatchObject({ status: 200, body: { blocked: true, blocked_until: null } });
  await platform.succeed(ID, platform.update(ID, { parameters: { work_mem: "5MB" } }));
  expect(await api("POST", "/maintenance/apply")).toMatchObject({ status: 200, body: { operation: null } });
});

test("blocked with something pending, every door refuses an update and says how to force it", async () => {
  await publish(3);
  const answers = [
    await platform.update(ID, { context, parameters: {} }),
    await platform.update(ID, { parameters: { work_mem: "6MB", force_update: false } }),
    await platform.update(ID, { parameters: { force_certificate_rotation: true } }),
    await platform.update(ID, { plan_id: "other" }),
    await platform.update(ID, { maintenance_info: await planVersion() }),
    await api("POST", "/maintenance/apply", {}),
    await howdah.admin("PATCH", ADMIN, { body: {} }),
  ];
  for (const answer of answers) {
    expect(answer).toMatchObject(refusal(422, "MaintenanceBlocked", "template postgresql-single"));
    expect(answer.body.description).toContain(`cf update-service shop -c '{"force_update": true}'`);
  }
  expect((await howdah.admin("GET", "/admin/drift")).body).toMatchObject([{ instance_id: ID, blocked: true }]);
  expect(await deployedCost()).toBe(2);
});

test("a rename is never refused, and applies nothing", async () => {
  const renamed = await platform.update(ID, { context: { ...context, instance_name: "store" }, parameters: {} });
  expect(renamed.status).toBe(200);
  expect((await api("GET", "")).body).toMatchObject({ name: "store", available_updates: [{ type: "template" }] });
});

test("a repair keeps the deployed versions", async () => {
  await queryControl(howdah, "update instances set needs_repair = true");
  await platform.succeed(ID, platform.update(ID));
  expect(await queryControl(howdah, "select needs_repair from instances")).toEqual([{ needs_repair: false }]);
  expect(await deployedCost()).toBe(2);
  expect((await platform.fetch(ID)).body.maintenance_info).not.toEqual(await planVersion());
});

test("force_update goes through and is not stored, the block stays, and the trail says who it was", async () => {
  const headers = { "x-broker-api-originating-identity": `cloudfoundry ${btoa('{"user_id": "user-7"}')}` };
  const body = { ...platform.ids, parameters: { force_update: true } };
  await platform.succeed(ID, platform.call("PATCH", `${platform.path(ID)}?accepts_incomplete=true`, { body, headers }));
  expect(await deployedCost()).toBe(3);
  expect((await platform.fetch(ID)).body.parameters).toEqual({ work_mem: "5MB" });
  expect(await standing()).toMatchObject({ blocked: true, available_updates: [] });
  const forced = { actor: expect.stringContaining("user-7"), action: "force-update" };
  expect((await events()).slice(-2)).toMatchObject([
    { ...forced, outcome: "accepted", detail: expect.stringMatching(/^Overrides the block\. Applies: template/) },
    { ...forced, outcome: "succeeded" },
  ]);
  expect((await platform.update(ID, { maintenance_info: await planVersion() })).status).toBe(200);
});

test("a block that comes while an update waits is honoured", async () => {
  await publish(4);
  await change({ blocked: false });
  const stored = () => queryControl(howdah, "select deployment, secrets, parameters, deployed from instances");
  const before = await stored();
  const lock = `operations/${before[0].deployment}`;
  let accepted = null;
  // The last worker may not have let go yet.
  await eventually("the workers' lock", async () => {
    await withLock({ databaseUrl: await controlUrl(howdah) }, lock, new AbortController().signal, async () => {
      accepted = await platform.update(ID, { parameters: { work_mem: "7MB", force_certificate_rotation: true } });
      await change({ blocked: true });
    });
    return accepted;
  });
  expect(await platform.outcome(ID, accepted)).toEqual({
    state: "failed",
    description: expect.stringMatching(/^Nothing was changed\..*force_update/),
    instance_usable: true,
  });
  expect(await stored()).toEqual(before);
  expect(await deployedCost()).toBe(3);
  expect((await events()).at(-1)).toMatchObject({ action: "update", outcome: "refused" });
});

test("the public API forces an update, and reports its operation", async () => {
  const { status, body } = await api("POST", "/maintenance/apply", { force_update: true });
  expect(status).toBe(202);
  const ended = await untilEnded("the update", async () => (await api("GET", `/operations/${body.operation}`)).body);
  expect(ended).toEqual({ state: "succeeded", description: expect.any(String) });
  expect(await deployedCost()).toBe(4);
});

test("a block ends by itself; an update that has started outlasts a new block and a crash, and keeps a rename", async () => {
  await publish(5);
  await change({ blocked_until: new Date(Date.now() + 1500).toISOString() });
  await eventually("the block to end", async () => !(await standing()).blocked);
  const hold = await holdOperations(howdah);
  const accepted = await platform.update(ID, { context: { ...context, instance_name: "store" } });
  await eventually("the update to start", hold.isReached);
  expect((await change({ blocked: true })).body.blocked).toBe(true);
  expect((await platform.update(ID, { context })).status).toBe(200);
  await howdah.kill();

  const rules = { allow_blocking: true, max_block_days: 7, default_window: WINDOW, visible_updates: ["stemcell"] };
  await hold.release();
  await howdah.up({ config: { ...config, maintenance: rules } });
  await platform.succeed(ID, accepted);
  expect(await deployedCost()).toBe(5);
  expect((await api("GET", "")).body.name).toBe("shop");
});

test("the operator caps blocks, older ones too, and narrows what developers see", async () => {
  await publish(6);
  const { blocked, blocked_until, available_updates } = await standing();
  expect({ blocked, available_updates }).toEqual({ blocked: true, available_updates: [] });
  expect(inDays(6) < blocked_until && blocked_until < inDays(7)).toBe(true);
  expect(await change({ blocked_until: inDays(8) })).toMatchObject(refusal(403, "BlockTooLong", blocked_until));
  expect(await platform.update(ID)).toMatchObject(refusal(422, "MaintenanceBlocked", ": 1 update that the operator"));
  expect((await howdah.admin("GET", `${ADMIN}/drift`)).body[0].available_updates).toHaveLength(1);
});

test("the commands set a window and a block", async () => {
  const flags = ["--days", "Tue,wed", "--start", "22:15", "--time-zone", "Asia/Tokyo"];
  const set = await howdah.json(maintenance, "maintenance", "window", "shop", ...flags);
  expect(set).toMatchObject({ window: { days: ["tue", "wed"], duration_minutes: 60 }, window_is_default: false });
  expect(new Date(set.next_window_at).toUTCString()).toMatch(/^(Tue|Wed).* 13:15:00/);
  expect((await change({ window: null })).body).toMatchObject({
    window: WINDOW,
    window_is_default: true,
    blocked: true,
  });

  const date = inDays(3).slice(0, 10);
  const { stdout } = await howdah.succeed("maintenance", "block", "shop", "--until", date);
  expect(stdout).toContain(`until ${date}T00:00:00.000Z`);
  expect(stdout).toContain("sun at 03:00 Europe/Berlin, for 60 min (the operator's default)");
  const wrong = await howdah.run("maintenance", "window", "shop", "--days", "sun");
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining("--start must be") });
});

test("a broken template keeps nobody from unblocking", async () => {
  await howdah.writeFile("templates/ops/cost.yml", "- [");
  const { status, body } = await change({ blocked: false });
  expect({ status, ...body }).toMatchObject({ status: 200, blocked: false, warning: expect.any(String) });
  await publish(6);
  await change({ blocked: true });
});

test("unless the operator allows it, a block is refused and an old one has no effect", async () => {
  await howdah.kill("SIGTERM");
  await howdah.up({ config });
  expect(await change({ blocked: true, window: WINDOW })).toMatchObject(refusal(403, "BlockingNotAllowed"));
  expect(await standing()).toMatchObject({ blocking_allowed: false, blocked: false, window: null });
  expect((await events()).at(-1)).toMatchObject({ actor: expect.stringMatching(/^token /), outcome: "refused" });
  await platform.succeed(ID, platform.update(ID));
  expect(await deployedCost()).toBe(6);
});

test("the trail is bounded, refusals do not push out changes, and it outlives the instance", async () => {
  const flood = (outcome) =>
    queryControl(
      howdah,
      `insert into events (deployment, actor, action, outcome, detail)
       select deployment, 'test', 'update', $1, '' from instances, generate_series(1, 1100)`,
      [outcome],
    );
  const count = (trail, outcomes) => trail.filter(({ outcome }) => outcomes.includes(outcome)).length;
  await flood("refused");
  await change({ blocked: true });
  const trail = await events();
  expect(count(trail, ["refused", "skipped"])).toBe(200);
  expect(trail.slice(0, 4).map(({ action, outcome }) => `${action} ${outcome}`)).toEqual([
    "create accepted",
    "create succeeded",
    "bind succeeded",
    "issue-token succeeded",
  ]);
  expect(JSON.stringify(trail) + (await howdah.log())).not.toContain(token);

  await flood("succeeded");
  await platform.succeed(ID, platform.deprovision(ID));
  const last = await howdah.json(instanceEvent.array(), "events", "shop");
  expect(count(last, ["accepted", "succeeded"])).toBe(1000);
  expect(last.at(-1)).toMatchObject({ action: "delete", outcome: "succeeded" });
});

test("a token does not open a later instance with the same id", async () => {
  expect(await api("GET", "")).toMatchObject(refusal(404, "NoSuchInstance"));
  expect((await platform.provision(ID)).status).toBe(202);
  expect(await api("GET", "")).toMatchObject(refusal(403, "Forbidden"));
});
