// What a developer sees of one cluster, and does to it. The tests build on each other.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { errandReport, instanceSummary } from "../../packages/contracts/src/index.ts";
import { holdOperations } from "../broker/control-database.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { eventually, type Howdah, isListening, processesIn, query, startHowdah, untilEnded } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { asDescribed, seriesIn } from "./described.ts";

let howdah: Howdah;
let platform: Platform;
let shop: Shop;
let id: string;
let token: string;
let doomed: string;

const api = async (method, path, body) => {
  const url = `/v1/instances/${id}${path}`;
  return asDescribed(method, url, await howdah.api(token, method, url, { body }));
};
const admin = async (method, path, body) => asDescribed(method, path, await howdah.admin(method, path, { body }));
const read = async (path) => (await api("GET", path)).body;
const changes = async () => (await read("/events")).filter(({ actor }) => actor === "cluster");
const nodeProcesses = () => processesIn(join(howdah.dataDir, "director"));
const pending = async () => (await read("")).available_updates.map(({ type }) => type);

async function succeed(accepted) {
  expect(accepted.status, accepted.body.description).toBe(202);
  const { state, description } = await untilEnded("the operation", () =>
    read(`/operations/${accepted.body.operation}`),
  );
  expect(state, description).toBe("succeeded");
}

beforeAll(async () => {
  howdah = await startHowdah({ env: { HOWDAH_ALLOW_BLOCKING: "true" } });
  platform = await platformFor(howdah);
  shop = await createShop(howdah, "cluster");
  ({ instance_id: id, token } = (await admin("POST", `${SHOP}/tokens`)).body);
});
afterAll(() => howdah?.dispose());

test("the nodes show who leads and who follows, and nothing of the host", async () => {
  const [primary] = await shop.healthy();
  const cluster = await eventually("a healthy picture", () => read("/nodes").then((seen) => seen.healthy && seen));
  expect(cluster).toMatchObject({ state: "provisioned", primary: primary.id, problems: [] });
  expect(cluster.nodes.map(({ upstream_node_id }) => upstream_node_id)).toEqual(Array(3).fill(primary.id));
  expect(JSON.stringify(cluster)).not.toMatch(/_pid|_dir|info_url|\/tmp/);
  expect((await read("")).urls.dashboard).toBe(`${howdah.connection.url}/dashboard/instances/${id}`);
});

test("the series follows the apps' connections and the database's size", async () => {
  const latest = async () => (await read("/metrics")).samples.at(-1);
  const before = await eventually("a first sample", latest);
  const app = new pg.Client(shop.uri);
  await app.connect();
  await app.query("create table ballast as select generate_series(1, 50000)");
  const after = await eventually("the table to show", async () => {
    const sample = await latest();
    return sample?.size_bytes > before.size_bytes + 1e6 && sample;
  });
  await app.end();
  expect(after).toMatchObject({ node: (await shop.status()).primary, connections: 1, lag_bytes: expect.any(Number) });
});

test("a node is scraped with its instance's login, or through the broker with the operator's", async () => {
  const [primary, standby] = await shop.healthy();
  const config = JSON.parse(await readFile(join(primary.data_dir, "../../vm/config.json"), "utf8"));
  const { username, password } = config.properties["postgresql-info-webservice"];
  const scrape = (login) =>
    fetch(`${primary.info_url}/metrics`, { headers: { authorization: `Basic ${btoa(login)}` } });
  expect((await scrape(`${username}:wrong`)).status).toBe(401);
  expect(seriesIn(await (await scrape(`${username}:${password}`)).text())).toMatchObject({
    howdah_node_primary: 1,
    [`howdah_node_standby_lag_bytes{standby="${standby.id}"}`]: expect.any(Number),
  });

  const [{ targets, labels }] = (await admin("GET", "/admin/scrape-targets")).body;
  expect(targets).toEqual([new URL(howdah.connection.url).host]);
  const { body } = await admin("GET", `${labels.__metrics_path__}?instance=${labels.__param_instance}`);
  expect(seriesIn(body)).toMatchObject({
    [`howdah_node_up{node="${standby.id}"}`]: 1,
    [`howdah_node_primary{node="${standby.id}"}`]: 0,
    [`howdah_node_primary{node="${primary.id}"}`]: 1,
  });
});

test.each(["restart", "recreate"])("a %s rolls through a blocked instance, and applies nothing", async (command) => {
  await admin("POST", "/admin/stemcells", { name: "howdah-host", operating_system: "host", version: "99" });
  await api("PATCH", "/maintenance", { blocked: true });
  const before = await shop.healthy();
  const marker = join(before[1].data_dir, "../../vm/marker");
  await howdah.writeFile(marker.slice(howdah.scratch.length), "");
  await shop.whileWriting(async () => {
    const accepted = await api("POST", `/${command}`);
    expect((await api("POST", `/${command}`)).body).toEqual(accepted.body);
    expect(await api("POST", "/stop")).toMatchObject(refusal(422, "ConcurrencyError"));
    await succeed(accepted);
  });

  const pids = (await shop.healthy()).map(({ postgres_pid }) => postgres_pid);
  expect(before.filter(({ postgres_pid }) => pids.includes(postgres_pid))).toEqual([]);
  expect(await readFile(marker, "utf8").catch(() => "gone")).toBe(command === "restart" ? "" : "gone");
  expect(await pending()).toEqual(["stemcell"]);
  const [{ type, nodes }] = await read("/operations");
  expect({ type, states: nodes.map(({ state }) => state) }).toEqual({
    type: command,
    states: Array(3).fill("succeeded"),
  });
  expect(nodes.at(-1).id).toBe(before[0].id);
});

test("a switchover is a handover in the events, as those of the restarts were", async () => {
  const [primary, standby] = await shop.healthy();
  expect(await api("POST", "/switchover", { to: 7 })).toMatchObject(refusal(404, "UnknownNode"));
  expect(await api("POST", "/restart", { node: 1 })).toMatchObject(refusal(400, "BadRequest", "node"));
  await succeed(await api("POST", "/switchover", { to: standby.index }));
  const seen = await changes();
  expect(seen.map(({ action }) => action)).toEqual(["handover", "handover", "handover"]);
  expect(seen[2].detail).toContain(`${primary.id} handed over to ${standby.id}`);
});

test("a failover while the control plane is down shows in the events, once and at its time", async () => {
  const [primary] = await shop.healthy();
  await howdah.kill();
  const from = Date.now();
  for (const pid of [primary.agent_pid, primary.postgres_pid]) process.kill(pid, "SIGKILL");
  const port = () => query(shop.uri, "select inet_server_port() as port").catch(() => []);
  await eventually("another primary", async () => (await port()).some((row) => row.port !== primary.port));
  await howdah.up();
  const [successor] = await shop.healthy();

  const failovers = (await changes()).filter(({ action }) => action === "failover");
  expect(failovers).toMatchObject([{ detail: expect.stringMatching(`^${successor.id} took over.*${primary.id}`) }]);
  expect(Date.parse(failovers[0].at)).toBeGreaterThanOrEqual(from);
  expect((await admin("GET", `${SHOP}/events`)).body.at(-1)).toEqual(failovers[0]);
});

test("a stop that a crash has cut off is finished, and leaves no process", async () => {
  doomed = (await howdah.succeed("bind", "shop", "doomed")).stdout.trim();
  const hold = await holdOperations(howdah);
  const accepted = await api("POST", "/stop");
  await eventually("the stop to begin", hold.isReached);
  await howdah.kill();
  await hold.release();
  await howdah.up();
  await succeed(accepted);
  expect(await nodeProcesses()).toEqual([]);
  expect(await isListening(Number(new URL(shop.uri).port))).toBe(false);
  expect(await api("POST", "/stop")).toMatchObject({ status: 200, body: { operation: null } });
});

test("a stopped instance says why it refuses, and errands pass it by", async () => {
  const stopped = (status) => refusal(status, "InstanceStopped", "howdah start");
  platform = await platformFor(howdah);
  expect(await platform.bind(id, "late")).toMatchObject(stopped(400));
  expect(await platform.unbind(id, "doomed")).toMatchObject({ status: 200 });
  expect(await platform.update(id, { parameters: { work_mem: "9MB" } })).toMatchObject(stopped(422));
  for (const path of ["/restart", "/recreate", "/switchover", "/maintenance/apply"]) {
    expect(await api("POST", path), path).toMatchObject(stopped(422));
  }
  expect(await admin("POST", `${SHOP}/nodes/0/start`)).toMatchObject(stopped(422));
  expect(await read("/nodes")).toMatchObject({
    state: "stopped",
    nodes: [],
    problems: [expect.stringMatching(/stopped/)],
  });
  expect((await changes()).map(({ action }) => action)).toContain("failover");

  const report = await howdah.json(errandReport, "errand", "force_deployment_updater");
  expect(report).toEqual({ updated: [], scheduled: [], skipped: [{ id, reason: "It is stopped." }], failed: [] });
});

test("it stays stopped across down and up, and starts with its data, address and versions", async () => {
  await howdah.succeed("down");
  await howdah.up();
  expect(await nodeProcesses()).toEqual([]);
  expect(await howdah.json(instanceSummary, "start", "shop")).toMatchObject({ state: "provisioned" });
  await expect(query(doomed, "select")).rejects.toMatchObject({ code: expect.stringMatching(/^28/) });
  expect(await shop.status()).toMatchObject({ healthy: true });
  await shop.expectNothingLost();
  expect(await pending()).toEqual(["stemcell"]);
  expect((await changes()).filter(({ action }) => action === "failover")).toHaveLength(1);
  expect(await api("POST", "/start")).toMatchObject({ status: 200, body: { operation: null } });
});
