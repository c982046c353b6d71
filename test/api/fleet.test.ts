// The fleet query and the broker's own routes, on one real instance and copies of its row. The tests build on each other.
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { withLock } from "../../packages/broker/src/store/jobs/lock.ts";
import { queryControl } from "../broker/control-database.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { copyInstance } from "../errands/copies.ts";
import { type Answer, controlUrl, createHowdah, eventually, type Howdah } from "../harness/index.ts";
import { asDescribed, seriesIn } from "./described.ts";

const ID = "id/1";
const ADMIN = "/admin/instances/id%2F1";
const NAME = "<img src=x> 100%_Ü";
const CONFIG = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config";

let howdah: Howdah;
let platform: Platform;
let created: Answer;

const admin = async (method, path, body) => asDescribed(method, path, await howdah.admin(method, path, { body }));
const fleet = async (query = {}) => (await admin("GET", `/admin/fleet?${new URLSearchParams(query)}`)).body;
const names = async (query) => (await fleet(query)).instances.map(({ name }) => name);
const scrape = async () => seriesIn((await admin("GET", "/metrics")).body);
const open = (path) => fetch(howdah.connection.url + path).then(({ status }) => status);
const publish = (text) => howdah.writeFile("templates/ops/cost.yml", text);
const cost = (value) => `- { type: replace, path: "${CONFIG}/random_page_cost?", value: ${value} }`;

async function run(method, path) {
  const { operation } = (await admin(method, path)).body;
  const state = async () => (await admin("GET", `/admin/operations/${operation}`)).body.state;
  await eventually(`${method} ${path} to end`, async () => (await state()) !== "in progress");
  expect(await state()).toBe("succeeded");
}

beforeAll(async () => {
  howdah = await createHowdah();
  const config = {
    template_dirs: [dirname(dirname(await publish(cost(2))))],
    plans: [{ id: "p-1", name: "single", description: "One", template: "postgresql-single", ops_files: ["cost.yml"] }],
    maintenance: { allow_blocking: true, max_block_days: 30 },
  };
  await howdah.up({ config });
  platform = await platformFor(howdah);
  const context = { instance_name: NAME, organization_name: "Acme", space_name: "live", odd: "\0" };
  created = await platform.provision(ID, { context });
  await platform.succeed(ID, created);
});
afterAll(() => howdah?.dispose());

test("a platform is told the dashboard's address at the provision, a fetch and an update", async () => {
  const dashboard_url = `${howdah.connection.url}/dashboard/instances/id%2F1`;
  for (const { body } of [created, await platform.fetch(ID), await platform.update(ID, {})]) {
    expect(body).toMatchObject({ dashboard_url });
  }
});

test("nothing is worked out until someone looks, and then an instance shows with its health and versions", async () => {
  expect(await queryControl(howdah, "select from standings")).toEqual([]);
  const [shown] = await eventually("its health", async () => {
    const { instances } = await fleet({ health: "healthy" });
    return instances.length > 0 && instances;
  });
  expect(shown).toMatchObject({ id: ID, name: NAME, organization: "Acme", plan: "single", available_updates: [] });
  expect(shown.versions).toMatchObject({
    postgresql: expect.stringMatching(`^${shown.version}`),
    stemcell: "howdah-host/1.0",
  });
});

test("drift follows an edited file, a broken one, an upload and a certificate's age", async () => {
  const drift = async () => (await fleet()).instances[0].available_updates.map(({ type }) => type);
  await publish(cost(3));
  expect(await drift()).toEqual(["template"]);
  await publish("- { type: nonsense }");
  expect((await fleet()).instances[0].drift_problem).toContain("cost.yml");
  expect([await names({ drift: "any" }), await names({ drift: "none" })]).toEqual([[], []]);
  await publish(cost(2));
  expect(await names({ drift: "none" })).toEqual([NAME]);
  await admin("POST", "/admin/stemcells", { name: "howdah-host", operating_system: "host", version: "99" });
  expect(await drift()).toEqual(["stemcell"]);

  const [{ deployed }] = await queryControl(howdah, "select deployed from instances");
  deployed.certificates.at(-1).renewFrom = new Date(Date.now() + 500).toISOString();
  await queryControl(howdah, "update instances set deployed = $1, updated_at = now()", [deployed]);
  await eventually("the certificate to be due", async () => (await drift()).includes("certificate"));
});

test("an instance whose node is down shows as down, with the reason", async () => {
  const [node] = (await admin("GET", `${ADMIN}/status`)).body.nodes;
  await run("POST", `${ADMIN}/nodes/0/stop`);
  const [down] = await eventually("its health", async () => {
    const { instances } = await fleet({ health: "unhealthy" });
    return instances.length > 0 && instances;
  });
  expect(down).toMatchObject({
    health: "down",
    problems: expect.arrayContaining([expect.stringContaining("was stopped")]),
  });
  expect(seriesIn((await admin("GET", "/admin/node-metrics?instance=id%2F1")).body)).toEqual({
    [`howdah_node_up{node="${node.id}"}`]: 0,
    howdah_instance_healthy: 0,
    howdah_instance_accepts_connections: 0,
    howdah_instance_warnings: 0,
  });
  expect(await admin("POST", `${ADMIN}/restart`)).toMatchObject(refusal(422, "NodeStopped"));
});

test("search, filters and pages agree with the totals", async () => {
  await copyInstance(await controlUrl(howdah), NAME, { from: 1, to: 60 });
  await admin("PATCH", "/admin/instances/copy-7/maintenance", { blocked: true });
  const ended = { "copy-8": ["1 day", "1 hour"], "copy-9": ["31 days", null] };
  for (const [name, ago] of Object.entries(ended)) {
    const set = "blocked_at = now() - $2::interval, blocked_until = now() - $3::interval";
    await queryControl(howdah, `update instances set ${set} where name = $1`, [name, ...ago]);
  }

  const pages = [await names({ page: "1" }), await names({ page: "2" }), await names({ page: "3" })];
  expect(pages.flat()).toEqual([NAME, ...Array.from({ length: 60 }, (_, n) => `copy-${n + 1}`)].sort());
  expect(await fleet({ page: "99", search: "", state: "" })).toMatchObject({
    page: 3,
    pages: 3,
    matches: 61,
    totals: { instances: 61, outdated: 61, blocked: 1, by_drift: { stemcell: 61, template: 0 } },
  });
  for (const search of ["%_ü", " <IMG ", "id/1"]) expect(await names({ search }), search).toEqual([NAME]);
  expect((await fleet({ search: "acme", plan: "single", drift: "stemcell", blocked: "false" })).matches).toBe(60);
  expect((await fleet({ blocked: "true" })).instances).toMatchObject([{ name: "copy-7", blocked: true }]);
  for (const none of [{ search: "' or true --" }, { plan: "?" }, { version: "9" }, { state: "failed" }]) {
    expect(await fleet(none)).toMatchObject({ instances: [], matches: 0, page: 1, pages: 1 });
  }
  const unchecked = () => queryControl(howdah, "select from standings where checked_at is null");
  await eventually("the sweep to reach every instance", async () => (await unchecked()).length === 0);
});

test.each(["per_page=101", "page=0", "page=x", "drift=much", "search=a&search=b", "search=%00", "serach=a"])(
  "the query %s is refused by name",
  async (query) => {
    expect(await admin("GET", `/admin/fleet?${query}`)).toMatchObject(refusal(400, "BadRequest", query.split("=")[0]));
  },
);

test("the broker's metrics count states, drift, the queue and operations, for the operator alone", async () => {
  expect([await open("/metrics"), (await howdah.osb("GET", "/metrics")).status]).toEqual([401, 401]);
  const [{ deployment }] = await queryControl(howdah, "select deployment from instances where id = $1", [ID]);
  // While the test holds the instance's lock, no worker can begin.
  const database = { databaseUrl: await controlUrl(howdah) };
  await withLock(database, `operations/${deployment}`, new AbortController().signal, async () => {
    await admin("POST", `${ADMIN}/stop`);
    expect(await scrape()).toMatchObject({ howdah_queue_depth: 1, howdah_operations_running: 0 });
  });
  expect((await howdah.succeed("stop", ID)).stdout).toContain("is stopped");
  expect(await scrape()).toMatchObject({
    'howdah_instances{state="stopped"}': 1,
    'howdah_instances{state="provisioned"}': 60,
    'howdah_instances_drifted{type="stemcell"}': 61,
    'howdah_errand_instances{state="pending"}': 0,
    howdah_instances_blocked: 1,
    howdah_queue_depth: 0,
    'howdah_operation_duration_seconds_count{type="create",state="succeeded"}': 1,
    'howdah_operation_duration_seconds_bucket{type="stop",state="succeeded",le="+Inf"}': 1,
    process_resident_memory_bytes: expect.any(Number),
  });
});

test("the other reports are as the OpenAPI document describes them", async () => {
  const ofInstance = ["", "/status", "/manifest", "/drift", "/diff", "/certificates", "/maintenance", "/events"];
  const others = ["instances", "drift", "certificates", "stemcells", "releases", "runtime-configs", "templates"];
  for (const path of [...ofInstance.map((part) => ADMIN + part), ...others.map((part) => `/admin/${part}`)]) {
    expect((await admin("GET", path)).status, path).toBe(200);
  }
  expect((await admin("POST", "/admin/errands/deployment-updater", { dry_run: true })).status).toBe(200);
  expect(await (await fetch(`${howdah.connection.url}/openapi.json`)).json()).toMatchObject({ openapi: "3.1.0" });
});

test("a stopped instance can be deleted, and leaves the fleet", async () => {
  await platform.succeed(ID, platform.deprovision(ID));
  expect((await admin("GET", "/admin/errands/orphan-deployments")).body).toEqual([]);
  expect(await fleet({ search: "id/1" })).toMatchObject({ matches: 0, totals: { instances: 60 } });
});

test("the broker is alive but not ready while its database is silent", async () => {
  const health = () => Promise.all(["/liveness", "/readiness", "/health"].map(open));
  expect(await health()).toEqual([200, 200, 200]);
  const postmaster = Number.parseInt(await readFile(join(howdah.dataDir, "control/data/postmaster.pid"), "utf8"), 10);
  process.kill(postmaster, "SIGSTOP");
  const children = await readFile(`/proc/${postmaster}/task/${postmaster}/children`, "utf8");
  const frozen = [postmaster, ...children.trim().split(" ").map(Number)];
  for (const pid of frozen) process.kill(pid, "SIGSTOP");
  expect(await health()).toEqual([200, 503, 503]);
  for (const pid of frozen) process.kill(pid, "SIGCONT");
  await eventually("the broker to be ready again", async () => (await open("/readiness")) === 200);
});
