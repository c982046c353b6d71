// Races and faults of two brokers and two workers. The cases build on each other.
import { cp, readFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { exists, withFileLock } from "../../packages/host/src/index.ts";
import { refusal } from "../broker/platform.ts";
import { eventually, query } from "../harness/index.ts";
import { BROKER, hasEnded, type Planes, preparePlanes } from "./planes.ts";

type Broker = Awaited<ReturnType<Planes["startBroker"]>>;

let planes: Planes;
let one: Broker;
let other: Broker;
let uri: string;
let deployment: string;

export function manyPlanes({ withRedis, plan }) {
  beforeAll(async () => {
    planes = await preparePlanes({ withRedis });
  });
  afterAll(() => planes?.dispose());

  test("all four start together on an empty database and data dir", async () => {
    const { startBroker, startWorker, sql, howdah } = planes;
    [one, other] = await Promise.all([startBroker(), startBroker(), startWorker(), startWorker()]);
    expect(await sql("select distinct batch from knex_migrations")).toEqual([{ batch: 1 }]);
    expect(await one.service()).toEqual(await other.service());
    expect((await one.admin("GET", "/admin/stemcells")).body).toHaveLength(1);
    expect(await sql("select from pg_namespace where nspname = 'bullmq'")).toHaveLength(withRedis ? 0 : 1);
    const connection = JSON.parse(await readFile(join(howdah.dataDir, "connection.json"), "utf8"));
    expect(connection).toMatchObject({ url: expect.toBeOneOf([one.url, other.url]), broker: BROKER });
  });

  test("racing requests make one instance and one binding", async () => {
    const body = { plan_id: one.planId(plan) };
    const answers = await onBoth((broker) => broker.provision("db", body));
    const accepted = answers.filter(({ status }) => status !== 200);
    expect(new Set(accepted.map(({ status, body }) => `${status} ${body.operation}`)).size).toBe(1);
    await other.succeed("db", accepted[0]);
    const rows = await planes.sql("select deployment from operations");
    expect(rows).toHaveLength(1);
    deployment = rows[0].deployment;
    const uris = new Set(await onBoth((broker) => broker.uri("db")));
    expect(uris.size).toBe(1);
    [uri] = uris;
    await query(uri, "create table kept as select 1 as id");
    await expectEachNodeOnce();
  });

  test("polls that arrive together each get their own answer", async () => {
    const ids = Array.from({ length: 24 }, (_, index) => (index % 3 === 0 ? "db" : `{"nobody", NULL}\\${index}`));
    const answers = await Promise.all(ids.map((id) => one.poll(id)));
    expect(answers.map(({ status }) => status)).toEqual(ids.map((id) => (id === "db" ? 200 : 404)));
  });

  test("uploads through both brokers at once are all kept", async () => {
    await onBoth((broker, index) => broker.admin("POST", "/admin/stemcells", stemcell(index)));
    expect((await other.admin("GET", "/admin/stemcells")).body).toHaveLength(7);
  });

  test("of racing updates one is accepted, and a killed worker's is finished by the other", async () => {
    const { accepted, value } = await holdingNodes(async () => {
      const answers = await onBoth((broker, index) => setConnections(broker, 110 + index));
      const winner = answers.findIndex(({ status }) => status === 202);
      expect(answers.toSpliced(winner, 1)).toMatchObject(Array(5).fill(refusal(422, "ConcurrencyError")));
      const worker = await planes.workerOf(answers[winner]);
      worker.child.kill("SIGKILL");
      await worker.ended;
      return { accepted: answers[winner], value: 110 + winner };
    });
    await Promise.all([one.succeed("db", accepted), planes.startWorker()]);
    await expectConnections(value);
  });

  test("a frozen worker's update is taken over, and when it thaws it undoes no later one", async () => {
    const { accepted, frozen } = await holdingNodes(async () => {
      const accepted = await setConnections(one, 120);
      await untilUnderWay(accepted);
      const frozen = await planes.workerOf(accepted);
      await planes.freeze(frozen);
      return { accepted, frozen };
    });
    await one.succeed("db", accepted);
    await other.succeed("db", setConnections(other, 130));
    const before = await snapshot();

    frozen.child.kill("SIGCONT");
    const gaveUp = new RegExp(`"pid":${frozen.child.pid},.*(Interrupted|taken over)`);
    await eventually("the thawed worker to give up", async () => gaveUp.test(await planes.howdah.log()));
    expect(await snapshot()).toEqual(before);
    await expectConnections(130);
  });

  test("a broker that freezes inside a transaction holds the instance only for a while", async () => {
    const rival = new pg.Client(planes.postgres.url);
    await rival.connect();
    await rival.query("begin; select from instances for update");
    const cutOff = one.bind("db", "cut-off");
    const waits = "select from pg_stat_activity where wait_event_type = 'Lock' and query like '%instances%'";
    await eventually("the broker to wait for the row", async () => (await planes.sql(waits)).length > 0);
    one.child.kill("SIGSTOP");
    await rival.end();
    const holds = "select from pg_stat_activity where state = 'idle in transaction'";
    await eventually("the frozen broker to get the row", async () => (await planes.sql(holds)).length > 0);

    expect(await query(await other.uri("db", "second"), "select id from kept")).toEqual([{ id: 1 }]);
    one.child.kill("SIGCONT");
    expect((await cutOff).status).toBeGreaterThanOrEqual(500);
    expect((await one.bind("db", "cut-off")).status).toBe(201);
  });

  test("an operation outlives the loss of its job and a crash of the control database", async () => {
    const { postgres, redis, sql } = planes;
    const accepted = await holdingNodes(async () => {
      // No worker can take the job before it is wiped.
      const stopped = planes.liveWorkers();
      for (const { child } of stopped) child.kill("SIGTERM");
      for (const { ended } of stopped) expect(await ended).toMatchObject({ code: 0 });
      const accepted = await setConnections(one, 140);
      if (redis) expect(await redis.command("keys", "*:operations:wait")).toContain("howdah-");
      await (redis ? redis.command("flushall") : sql("delete from bullmq.job"));
      await Promise.all([planes.startWorker(), planes.startWorker()]);
      await untilUnderWay(accepted);

      await postgres.stop("SIGQUIT");
      expect(await other.poll("db")).toMatchObject(refusal(503, "Unavailable"));
      await postgres.start();
      return accepted;
    });
    await one.succeed("db", accepted);
    await expectConnections(140);
    expect([one, other].filter(hasEnded)).toEqual([]);
    expect(planes.liveWorkers()).toHaveLength(2);
  });

  test("a process with another key, another data dir or no shared database does not start", async () => {
    const { howdah, env } = planes;
    const copy = join(howdah.scratch, "copy");
    await cp(join(howdah.dataDir, "site.json"), join(copy, "site.json"));
    const refusals = [
      ["serve", { HOWDAH_ENCRYPTION_KEY: "ab".repeat(32) }, 1, "The encryption key is not the one"],
      ["worker", { HOWDAH_DATA_DIR: join(howdah.scratch, "elsewhere") }, 1, `local Director in ${howdah.dataDir} on`],
      ["serve", { HOWDAH_DATA_DIR: copy }, 1, "on one host, with one --data-dir"],
      ["worker", { DATABASE_URL: "" }, 2, "needs a control database"],
    ];
    for (const [command, wrong, code, words] of refusals) {
      const ended = await howdah.start([command], { env: { ...env, ...wrong } }).ended;
      expect(ended).toMatchObject({ code, stderr: expect.stringContaining(words) });
    }
  });

  test("commands find the broker that is left, and down ends every process", async () => {
    const { howdah } = planes;
    one.child.kill("SIGKILL");
    await one.ended;
    expect((await howdah.succeed("list")).stdout).toContain("db");
    const rest = [other, ...planes.liveWorkers()];
    await howdah.succeed("down");
    for (const { ended } of rest)
      expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining("howdah down") });
    expect(await howdah.processes()).toEqual([]);
    expect(await exists(join(howdah.dataDir, "connection.json"))).toBe(false);
  });
}

function onBoth(act) {
  return Promise.all([one, other, one, other, one, other].map(act));
}

function stemcell(index) {
  return { name: `older-${index}`, operating_system: "host", version: `0.${index}` };
}

function setConnections(broker, max_connections) {
  return broker.update("db", { parameters: { max_connections } });
}

async function status() {
  return (await other.admin("GET", "/admin/instances/db/status")).body;
}

/** Takes the Director's turn at a node, so that an update which begins meanwhile waits with all its work ahead. */
async function holdingNodes(meanwhile) {
  const [{ id }] = (await status()).nodes;
  return withFileLock(join(planes.turns, `${deployment}.${id}`), meanwhile);
}

function untilUnderWay({ body }) {
  const approved = async () =>
    (await planes.sql("select from operations where id = $1 and approved", [body.operation]))[0];
  return eventually("the update to get under way", approved);
}

async function snapshot() {
  const record = join(planes.howdah.dataDir, "director", "deployments", deployment, "deployment.json");
  return {
    record: await readFile(record, "utf8"),
    pids: (await status()).nodes.map(({ agent_pid, postgres_pid }) => [agent_pid, postgres_pid]),
    rows: await planes.sql("select * from operations join instances using (deployment) order by position"),
  };
}

async function expectConnections(value) {
  const sql = "select id, current_setting('max_connections')::integer as value from kept";
  expect(await query(uri, sql)).toEqual([{ id: 1, value }]);
  expect((await one.fetch("db")).body.parameters).toEqual({ max_connections: value });
  await expectEachNodeOnce();
}

async function expectEachNodeOnce() {
  const { nodes } = await status();
  const agents = (await planes.howdah.processes()).filter(({ command }) => command.includes("agent.mjs"));
  expect(agents.map(({ pid }) => pid).sort()).toEqual(nodes.map(({ agent_pid }) => agent_pid).sort());
}
