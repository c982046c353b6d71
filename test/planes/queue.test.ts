// The queue, the lock and the sweep on each of BullMQ's backends. The work is a set of ids in place of a table.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startWorker } from "../../packages/broker/src/features/durable-work.ts";
import { connect } from "../../packages/broker/src/store/connect.ts";
import { openQueues } from "../../packages/broker/src/store/jobs/queue.ts";
import { describeError } from "../../packages/contracts/src/index.ts";
import { createLogger, type Logger } from "../../packages/host/src/index.ts";
import {
  createHowdah,
  eventually,
  type Howdah,
  query,
  type Server,
  startPostgres,
  startRedis,
} from "../harness/index.ts";

const KEY = randomBytes(32);
let howdah: Howdah;
let postgres: Server;
let redis: Awaited<ReturnType<typeof startRedis>>;
let logger: Logger;
let queueCount = 0;

beforeAll(async () => {
  howdah = await createHowdah();
  [postgres, redis] = await Promise.all([startPostgres(howdah.scratch), startRedis(howdah.scratch)]);
  logger = createLogger("queue", join(howdah.scratch, "queue.log"));
});
afterAll(async () => {
  await postgres?.stop();
  await howdah?.dispose();
});

/** One process's view of a queue. */
async function attach(backend, name = `queue-${++queueCount}`, key = KEY, databaseUrl = postgres.url) {
  const options = { databaseUrl, redis: backend === "Redis" ? { url: redis.url } : null, logger };
  const queues = await openQueues(options, key);
  const db = connect(options);
  const queue = queues.open(name);
  await queue.ready();
  const workers = [];
  onTestFinished(async () => {
    for (const worker of workers) await worker.stop();
    await Promise.all([queues.close(), db.destroy()]);
  });
  const work = async (given) => {
    const usual = { queue, concurrency: 2, unfinished: async () => [] };
    workers.push(await startWorker({ ...options, db }, { ...usual, ...given }));
  };
  return { name, queue, work, db };
}

/** Work that only its job can start, since the sweep is told of none. */
async function expectWakeToArrive(queue, ran, id) {
  await eventually("the queue to take a job", () => queue.wake(id));
  await eventually(`${id} to run`, () => ran.includes(id));
}

test("the operator's options in the URL hold for every session, beside Howdah's own", async () => {
  await query(postgres.url, "create schema control");
  const options = encodeURIComponent("-c search_path=control -c work_mem=7MB");
  const url = `${postgres.url}?options=${options}&application_name=theirs&sslmode=disable`;
  const { queue, work, db } = await attach("PostgreSQL", undefined, KEY, url);
  const ran = [];
  await work({ run: async (id) => void ran.push(id) });

  await expectWakeToArrive(queue, ran, "one");

  const { rows } = await db.raw("select current_schema() as schema, current_setting('work_mem') as work_mem");
  expect(rows).toEqual([{ schema: "control", work_mem: "7MB" }]);
  expect(await query(postgres.url, "select from pg_stat_activity where application_name = 'theirs'")).toEqual([]);

  const wrong = await openQueues({ databaseUrl: `${postgres.url}?options=-c+work_mem%3Dbanana`, logger }, KEY);
  onTestFinished(() => wrong.close().catch(() => {}));
  await expect(wrong.open("wrong").ready()).rejects.toThrow("banana");
});

describe.each(["PostgreSQL", "Redis"])("on %s", (backend) => {
  test("a job waits until a worker comes, and then runs there", async () => {
    const { name, queue } = await attach(backend);
    await eventually("the queue to take a job", () => queue.wake("it's: {one}"));
    expect(await eventually("the queue to answer", queue.waiting)).toEqual(new Set(["it's: {one}"]));
    const ran = [];
    await (await attach(backend, name)).work({ run: async (id) => void ran.push(id) });
    await eventually("the job to run", () => ran.length > 0);
    expect(await eventually("the queue to answer", queue.waiting)).toEqual(new Set());
  });

  test("two workers share the work, and repeated jobs never run one id twice at a time", async () => {
    const first = await attach(backend);
    const left = new Set(["a", "b", "c", "d"]);
    const begun = [];
    let release = () => {};
    const released = new Promise((resolve) => {
      release = resolve;
    });
    for (const [worker, { work }] of [first, await attach(backend, first.name)].entries()) {
      const run = async (id) => {
        if (!left.has(id)) return;
        begun.push({ id, worker });
        await released;
        left.delete(id);
      };
      await work({ run, unfinished: async () => [...left] });
    }
    for (const id of "aabbccdd") await first.queue.wake(id);
    await eventually("all four to run side by side", () => begun.length >= 4);
    release();
    await eventually("the work to end", async () => left.size === 0 && (await first.queue.waiting())?.size === 0);
    expect(begun.map(({ id }) => id).sort()).toEqual([..."abcd"]);
    expect(new Set(begun.map(({ worker }) => worker))).toEqual(new Set([0, 1]));
  });

  test("work whose job is wiped is found, and work that throws is tried again", async () => {
    const { queue, work } = await attach(backend);
    await queue.wake("lost");
    await (backend === "Redis" ? redis.command("flushall") : query(postgres.url, "delete from bullmq.job"));
    expect(await eventually("the queue to answer", queue.waiting)).toEqual(new Set());
    let tries = 0;
    const run = async () => {
      if (++tries === 1) throw new Error("The first try fails.");
    };
    await work({ run, unfinished: async () => (tries < 2 ? ["lost"] : []) });
    await eventually("a second try", () => tries >= 2);
  });

  test("a job is refused while the backend is down, and jobs flow again after its restart", async () => {
    const server = backend === "Redis" ? redis : postgres;
    const { queue, work } = await attach(backend);
    const ran = [];
    await work({ run: async (id) => void ran.push(id) });
    await expectWakeToArrive(queue, ran, "before");
    await server.stop();
    expect([await queue.wake("during"), await queue.waiting()]).toEqual([false, null]);
    await server.start();
    await expectWakeToArrive(queue, ran, "after");
  });
});

test("work goes on while Redis is down or full", async () => {
  const left = new Set();
  const { work } = await attach("Redis");
  await work({ run: async (id) => void left.delete(id), unfinished: async () => [...left] });
  await redis.command("config", "set", "maxmemory", "1");
  left.add("full");
  await eventually("work to end with Redis full", () => left.size === 0);
  await redis.stop();
  left.add("down");
  await eventually("work to end with Redis down", () => left.size === 0);
  await redis.start();
});

test("control planes with different keys share a Redis, and no job", async () => {
  const { name, queue } = await attach("Redis");
  await eventually("the queue to take a job", () => queue.wake("ours"));
  const stranger = await attach("Redis", name, randomBytes(32));
  expect(await eventually("the queue to answer", stranger.queue.waiting)).toEqual(new Set());
});

test("a wrong password or address for Redis is named at the start, without the password", async () => {
  const refusalOf = (url) =>
    openQueues({ databaseUrl: postgres.url, redis: { url }, logger }, KEY).then(() => "opened", describeError);
  const wrong = await refusalOf(redis.url.replace(/:[^:]*@/, ":hunter2@"));
  expect(wrong).toMatch(/Redis cannot be used: WRONGPASS.*REDIS_URL/s);
  expect(wrong).not.toContain("hunter2");
  await redis.stop();
  expect(await refusalOf(redis.url)).toContain("ECONNREFUSED");
});
