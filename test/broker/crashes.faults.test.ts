// Operations outlive the control plane.
import { once } from "node:events";
import { readdir } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { withLock } from "../../packages/broker/src/store/jobs/lock.ts";
import { controlUrl, eventually, type Howdah, isListening, query, startHowdah } from "../harness/index.ts";
import { holdOperations, queryControl } from "./control-database.ts";
import { type Platform, platformFor } from "./platform.ts";

const DEPLOYMENT = /howdah-[0-9a-f]{16}/;
const OUTCOME = /^The (instance is|\w+ failed)/;
let howdah: Howdah;
let platform: Platform;
let uri: string;

beforeAll(async () => {
  howdah = await startHowdah();
  platform = await platformFor(howdah);
});
afterAll(() => howdah?.dispose());

const status = async () => (await howdah.admin("GET", "/admin/instances/db/status")).body;
const endLockSessions = () =>
  queryControl(howdah, "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'howdah-lock'");
const readOperation = async ({ body }) =>
  (await queryControl(howdah, "select state, attempt from operations where id = $1", [body.operation]))[0];

async function logged({ body }) {
  const wholeLines = (await howdah.log()).split("\n").slice(0, -1);
  return wholeLines.filter((line) => line.includes(body.operation)).map((line) => JSON.parse(line).msg);
}

/**
 * Kills the control plane right after the 202, and again whenever the operation logs a step that it has not before.
 * The log is watched because an operation resumes before the API listens. Gives the number of crashes.
 */
async function crashAtEachStep(accepted) {
  expect(accepted.status).toBe(202);
  await howdah.kill();
  const seen = new Set(["Operation begins", "Resuming after an interruption"]);
  const hasEnded = async () => (await readOperation(accepted)).state !== "in progress";
  let crashes = 1;
  for (let over = false; !over; crashes++) {
    expect(crashes).toBeLessThan(30);
    const { child, output, ended } = howdah.start(["up", "--port", "0"]);
    await eventually("a new step or the end", async () => {
      over = output.stdout.includes("is ready") && (await hasEnded());
      return over || (await logged(accepted)).some((step) => !seen.has(step) && !OUTCOME.test(step));
    });
    child.kill("SIGKILL");
    await ended;
    for (const step of await logged(accepted)) seen.add(step);
  }
  await howdah.up();
  await platform.succeed("db", accepted);
  return crashes;
}

test("a create survives kill -9 at each step, and makes each node once", async () => {
  const crashes = await crashAtEachStep(await platform.provision("db", { plan_id: platform.planId("cluster") }));
  expect(crashes).toBeGreaterThan(2);
  const { healthy, nodes } = await status();
  const agents = (await howdah.processes()).filter(({ command }) => command.includes("agent.mjs"));
  expect(healthy).toBe(true);
  expect(agents.map(({ pid }) => pid).sort()).toEqual(nodes.map(({ agent_pid }) => agent_pid).sort());
  uri = await platform.uri("db");
  await query(uri, "create table kept as select 1 as id");
});

test("a rolling update survives kill -9 at each step", async () => {
  const parameters = { max_connections: 120, install_plugins: ["hstore"] };
  expect(await crashAtEachStep(await platform.update("db", { parameters }))).toBeGreaterThan(2);
  expect((await status()).healthy).toBe(true);
  const sql = "select id, current_setting('max_connections') as connections, 'a=>b'::hstore -> 'a' as value from kept";
  expect(await query(uri, sql)).toEqual([{ id: 1, connections: "120", value: "b" }]);
});

test("a worker that loses its lock is replaced, and the operation ends once", async () => {
  const hold = await holdOperations(howdah);
  const accepted = await platform.update("db", { parameters: { work_mem: "6MB" } });
  const attempt = async () => (await readOperation(accepted)).attempt;
  await eventually("a worker to begin", async () => (await attempt()) === 1);
  await endLockSessions();
  await eventually("another attempt", async () => (await attempt()) === 2);
  await hold.release();
  await platform.succeed("db", accepted);
  expect(await query(uri, "show work_mem")).toEqual([{ work_mem: "6MB" }]);
  expect((await logged(accepted)).filter((line) => OUTCOME.test(line))).toHaveLength(1);
});

test("a lock keeps others out, and its loss aborts the work", async () => {
  const database = { databaseUrl: await controlUrl(howdah) };
  const never = new AbortController().signal;
  const ran = [];
  await withLock(database, "one", never, async (signal) => {
    await withLock(database, "one", never, async () => void ran.push("rival"));
    await Promise.all([once(signal, "abort"), endLockSessions()]);
    await withLock(database, "one", never, async () => void ran.push("successor"));
  });
  expect(ran).toEqual(["successor"]);
});

test("a delete survives kill -9 at each step, and leaves no process, port or folder", async () => {
  const ports = [Number(new URL(uri).port), ...(await status()).nodes.map(({ port }) => port)];
  const folders = async () =>
    (await readdir(howdah.dataDir, { recursive: true })).filter((path) => DEPLOYMENT.test(path));
  expect(await folders()).not.toEqual([]);
  await crashAtEachStep(await platform.deprovision("db"));
  expect((await howdah.processes()).filter(({ command }) => DEPLOYMENT.test(command))).toEqual([]);
  for (const port of ports) expect(await isListening(port)).toBe(false);
  expect(await folders()).toEqual([]);
});

test("an operation whose work was done but not recorded ends after kill -9", async () => {
  const hold = await holdOperations(howdah, "finished_at");
  const accepted = await platform.provision("late");
  await eventually("the worker to store the outcome", hold.isReached);
  await howdah.kill();
  await howdah.up();
  await platform.succeed("late", accepted);
  expect(await query(await platform.uri("late"), "select 1")).toHaveLength(1);
});
