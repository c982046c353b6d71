// The main job from start to end, on real PostgreSQL. Each test carries on from the one before.
import { existsSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  bindingDetails,
  errandReport,
  instanceDrift,
  instanceStatus,
  instanceSummary,
  type NodeStatus,
  stemcell,
} from "../packages/contracts/src/index.ts";
import { identify, isRunning, type ProcessIdentity } from "../packages/host/src/index.ts";
import {
  createHowdah,
  eventually,
  type Howdah,
  isListening,
  processesIn,
  query,
  type Running,
  runToEnd,
} from "./harness/index.ts";

const ORDERS = [{ item: "tea" }, { item: "crème" }];

let howdah: Howdah;
let instanceId: string;
let uri: string;

beforeAll(async () => {
  howdah = await createHowdah({ backups: true });
});
afterAll(() => howdah.dispose());

test("up starts the broker and says what to do next", async () => {
  const { output } = await howdah.up();

  expect(output.stdout).toContain(`Howdah is ready at ${howdah.connection.url}`);
  expect(output.stdout).toContain("create shop --plan cluster");
  expect(new URL(howdah.connection.url).hostname).toBe("127.0.0.1");
  expect((await stat(join(howdah.dataDir, "connection.json"))).mode & 0o777).toBe(0o600);
  expect((await howdah.osb("GET", "/v2/catalog")).body).toMatchObject({ services: [{ name: "postgresql" }] });
});

test("create gives three nodes in synchronous quorum replication, and shows its progress", async () => {
  const { stdout, stderr } = await howdah.succeed("create", "shop", "--plan", "cluster");
  expect(stdout).toContain("Created shop");
  expect(stderr.trim().split("\n").length).toBeGreaterThan(1);

  const { instance_id, healthy, primary, nodes } = await status();
  instanceId = instance_id;
  expect(healthy).toBe(true);
  expect(nodes.map(({ mode }) => mode).sort()).toEqual(["master", "standby", "standby"]);
  expect(nodes.map((node) => node.upstream_node_id)).toEqual([primary, primary, primary]);

  uri = (await howdah.succeed("bind", "shop")).stdout.trim();
  const [settings] = await query(
    uri,
    `select current_setting('synchronous_standby_names') as standbys, current_setting('synchronous_commit') as commit,
       (select count(*)::int from pg_stat_replication) as senders`,
  );
  expect(settings).toEqual({ standbys: expect.stringMatching(/^ANY 1 ?\(/), commit: "on", senders: 2 });
});

test("a binding's uri works in psql and in node-postgres", async () => {
  const schema = "create table orders (id serial, item text); insert into orders (item) values ('tea')";
  expect(await runToEnd("psql", ["-X", uri, "-c", schema])).toMatchObject({ code: 0, stderr: "" });
  await query(uri, "insert into orders (item) values ($1)", ["crème"]);

  expect(await orders()).toEqual(ORDERS);
  for (const node of (await status()).nodes) {
    const direct = Object.assign(new URL(uri), { port: String(node.port) }).href;
    const hasBoth = async () => (await orders(direct).catch(() => [])).length === ORDERS.length;
    await eventually(`the rows to reach node ${node.index}`, hasBoth);
  }
});

test("a higher stemcell makes the instance drift", async () => {
  expect(await drift()).toEqual([]);
  const [current] = await howdah.json(stemcell.array(), "stemcell", "list");

  const file = await howdah.writeFile("stemcell.MF", "name: howdah-host\noperating_system: host\nversion: 9000.10\n");
  await howdah.succeed("stemcell", "upload", file);

  const update = { type: "stemcell", name: "howdah-host", current_version: current?.version, version: "9000.10" };
  expect(await drift()).toMatchObject([
    { instance_id: instanceId, blocked: false, available_updates: [{ ...update, impact: "recreate" }] },
  ]);
  expect((await howdah.succeed("drift")).stdout).toMatch(/^shop +stemcell +howdah-host .* 9000\.10 +recreate$/m);
});

test("the errand recreates the nodes one by one, standbys first, and keeps the rows and the uri", async () => {
  const before = await status();
  const agents = new Map(before.nodes.map((node) => [node, agentOf(node)]));

  const errand = howdah.start(["errand", "deployment-updater", "--json"]);
  const { order, mostAway } = await watchRecreation(agents, errand);

  const { code, stdout, stderr } = await errand.ended;
  expect(code, stderr).toBe(0);
  const report = errandReport.parse(JSON.parse(stdout));
  expect(report).toEqual({ updated: [instanceId], scheduled: [], skipped: [], failed: [] });
  expect(order.map(({ mode }) => mode)).toEqual(["standby", "standby", "master"]);
  expect(mostAway).toBe(1);

  expect(await drift()).toEqual([]);
  expect((await status()).healthy).toBe(true);
  expect((await howdah.json(bindingDetails, "bind", "shop")).credentials.uri).toBe(uri);
  expect(await orders()).toEqual(ORDERS);
});

test("the database serves without the control plane, whose restart disturbs no node", async () => {
  const pids = async () => (await status()).nodes.map((node) => [node.agent_pid, node.postgres_pid]);
  const before = await pids();

  await howdah.kill("SIGKILL");
  expect(await query(uri, "update orders set item = item returning id")).toHaveLength(ORDERS.length);
  await howdah.up();

  expect(await pids()).toEqual(before);
});

test("down stops every process, and up brings all of it back", async () => {
  const ports = await instancePorts();

  await howdah.succeed("down");
  expect(await howdah.processes()).toEqual([]);
  expect(await listening([...ports, Number(new URL(howdah.connection.url).port)])).toEqual([]);

  await howdah.up();
  expect(await orders()).toEqual(ORDERS);
  expect(await status()).toMatchObject({ healthy: true, problems: [] });
  expect(await instancePorts()).toEqual(ports);
  expect(await drift()).toEqual([]);
});

test("delete leaves no process, port or folder", async () => {
  const { nodes } = await status();
  const ports = await instancePorts();
  const folders = nodes.flatMap((node) => [String(node.data_dir), String(node.locks_dir)]);
  expect(folders.filter(existsSync)).toEqual(folders);
  expect(await listening(ports)).toEqual(ports);

  await howdah.succeed("delete", "shop");

  expect(await howdah.json(instanceSummary.array(), "list")).toEqual([]);
  expect(await processesIn(join(howdah.dataDir, "director"))).toEqual([]);
  expect(await listening(ports)).toEqual([]);
  expect(await readdir(join(howdah.dataDir, "director", "deployments"))).toEqual([]);
});

/** The order in which the agents end, and the most nodes that had ended and did not take connections again yet. */
async function watchRecreation(agents: Map<NodeStatus, ProcessIdentity>, errand: Running) {
  const order = new Set<NodeStatus>();
  let mostAway = 0;
  await eventually("the errand to end", async () => {
    const ended = errand.child.exitCode !== null;
    for (const [node, agent] of agents) if (!isRunning(agent)) order.add(node);
    const back = await listening([...order].map(({ port }) => port));
    mostAway = Math.max(mostAway, order.size - back.length);
    return ended;
  });
  return { order: [...order], mostAway };
}

function agentOf({ agent_pid, index }: NodeStatus) {
  const agent = agent_pid === null ? null : identify(agent_pid);
  if (!agent) throw new Error(`Node ${index} has no agent.`);
  return agent;
}

async function instancePorts() {
  const ofNodes = (await status()).nodes.flatMap(({ port, info_url }) => [port, Number(new URL(info_url).port)]);
  return [Number(new URL(uri).port), ...ofNodes];
}

async function listening(ports: number[]) {
  const answers = await Promise.all(ports.map((port) => isListening(port)));
  return ports.filter((_, index) => answers[index]);
}

function status() {
  return howdah.json(instanceStatus, "status", "shop");
}

function drift() {
  return howdah.json(instanceDrift.array(), "drift");
}

function orders(address = uri) {
  return query(address, "select item from orders order by id");
}
