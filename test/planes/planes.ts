// Two brokers and two workers, as real processes on one data dir and one control database.
import { readdir, readlink } from "node:fs/promises";
import { join } from "node:path";
import { identify, isStopped } from "../../packages/host/src/index.ts";
import { platformFor } from "../broker/platform.ts";
import { request } from "../harness/http.ts";
import { createHowdah, eventually, query, startPostgres, startRedis } from "../harness/index.ts";

export const BROKER = { username: "platform", password: "the-platforms-password" };
const OPERATOR = { username: "operator", password: "the-operators-password" };

export type Planes = Awaited<ReturnType<typeof preparePlanes>>;

export async function preparePlanes({ withRedis }) {
  const howdah = await createHowdah();
  const postgres = await startPostgres(howdah.scratch);
  const redis = withRedis ? await startRedis(howdah.scratch) : null;
  const env = {
    HOWDAH_CONFIG: await howdah.writeFile("planes.yml", "port: 0\ntakeover_seconds: 8\n"),
    DATABASE_URL: postgres.url,
    ...(redis && { REDIS_URL: redis.url }),
    HOWDAH_ENCRYPTION_KEY: "the key that every process here is given",
    HOWDAH_BROKER_USERNAME: BROKER.username,
    HOWDAH_BROKER_PASSWORD: BROKER.password,
    HOWDAH_OPERATOR_PASSWORD: OPERATOR.password,
  };
  const workers = [];
  const turns = join(howdah.dataDir, "director", "turns");
  const sql = (text, values) => query(postgres.url, text, values);

  async function start(command) {
    const running = howdah.start([command], { env });
    await eventually(`howdah ${command} to be ready`, () => {
      if (hasEnded(running)) throw new Error(`howdah ${command} ended: ${running.output.stderr}`);
      return running.output.stdout.includes("is ready");
    });
    return running;
  }

  async function logged({ body }) {
    const lines = (await howdah.log()).split("\n").slice(0, -1);
    return lines.filter((line) => line.includes(body.operation)).map((line) => JSON.parse(line));
  }

  return {
    howdah,
    postgres,
    redis,
    env,
    turns,
    sql,
    logged,
    liveWorkers: () => workers.filter((worker) => !hasEnded(worker)),

    async startWorker() {
      workers.push(await start("worker"));
    },

    async startBroker() {
      const running = await start("serve");
      const [url] = /http:\S+/.exec(running.output.stdout);
      const osb = (method, path, options) =>
        request(method, url + path, BROKER, { ...options, headers: { "x-broker-api-version": "2.17" } });
      const admin = (method, path, body) => request(method, url + path, OPERATOR, { body });
      return { ...running, url, admin, ...(await platformFor({ osb })) };
    },

    async workerOf(accepted) {
      const { pid } = await eventually("a worker to begin", async () => (await logged(accepted)).at(-1));
      return workers.find(({ child }) => child.pid === pid);
    },

    /** At a moment when it holds no turn of the local Director, for which it would be killed. */
    freeze: ({ child }) =>
      eventually("the worker to be between turns", async () => {
        child.kill("SIGSTOP");
        await eventually("the worker to stop", () => isStopped(identify(child.pid)));
        const holders = (await readdir(turns)).map((name) => readlink(join(turns, name)).catch(() => ""));
        const isBusy = (await Promise.all(holders)).some((holder) => holder.startsWith(`${child.pid} `));
        if (isBusy) child.kill("SIGCONT");
        return !isBusy;
      }),

    async dispose() {
      await postgres.stop();
      await howdah.dispose();
    },
  };
}

export function hasEnded({ child }) {
  return child.exitCode !== null || child.signalCode !== null;
}
