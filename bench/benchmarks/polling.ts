import { fileURLToPath } from "node:url";
import { copyInstance } from "../../test/errands/copies.ts";
import { controlUrl, eventually, type Howdah, query, start } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { type LoadResult, runLoad } from "../polling/load.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { watchCpu } from "../usage.ts";

const SIZE = 10_000;
const CONNECTIONS = 50;
const WARM_UP_S = 3;

interface Server {
  url: string;
  pid: number;
}

interface Round extends LoadResult {
  cpuMicroseconds: number;
}

export async function polling(howdah: Howdah, { rounds, seconds = 5 }: Options): Promise<Result[]> {
  const { child } = await howdah.up();
  await howdah.succeed("create", "model");
  // Its node would take a share of the cores.
  await howdah.succeed("stop", "model");
  const database = await controlUrl(howdah);
  const paths = await fill(database);
  const { url, broker } = howdah.connection;
  const headers = {
    authorization: `Basic ${Buffer.from(`${broker.username}:${broker.password}`).toString("base64")}`,
    "x-broker-api-version": "2.17",
  };
  const load = { headers, paths, expected: '"succeeded"', connections: CONNECTIONS };
  const measure = async (server: Server, length: number): Promise<Round> => {
    const cpuSeconds = watchCpu(server.pid);
    const result = await runLoad({ ...load, url: server.url, seconds: length });
    return { ...result, cpuMicroseconds: (cpuSeconds() * 1e6) / result.answers };
  };
  const [ownServer, bareServer] = [{ url, pid: child.pid ?? 0 }, await startBareServer(howdah.scratch, database)];
  for (const server of [ownServer, bareServer]) await measure(server, WARM_UP_S);

  const pairs: { ours: Round; bare: Round }[] = [];
  for (let round = 1; round <= rounds; round++) {
    const [ours, bare] = [await measure(ownServer, seconds), await measure(bareServer, seconds)];
    pairs.push({ ours, bare });
    progress(
      `  round ${round}: Howdah ${formatAmount(ours.perSecond)}, bare ${formatAmount(bare.perSecond, "a second")}`,
    );
  }
  const compare = (figure: keyof Round): Pick<Result, "samples" | "baseline"> => ({
    samples: pairs.map(({ ours }) => ours[figure]),
    baseline: { name: "bare express", samples: pairs.map(({ bare }) => bare[figure]) },
  });
  return [
    {
      what: "last_operation",
      unit: "a second",
      ...compare("perSecond"),
      targets: [{ on: "ratio", is: "at least", limit: 0.7 }],
    },
    {
      what: "Its 99th percentile",
      unit: "ms",
      ...compare("p99Ms"),
      targets: [{ on: "figure", is: "under", limit: 100 }],
    },
    { what: "Server's CPU per answer", unit: "µs", ...compare("cpuMicroseconds"), targets: [] },
  ];
}

/** Gives each copy a create and two updates. The paths poll each instance's latest, in no order. */
async function fill(database: string): Promise<string[]> {
  await copyInstance(database, "model", { from: 1, to: SIZE - 1 });
  await query(
    database,
    `insert into operations (deployment, type, state, requested_by, plan_id, target, description, steps, finished_at)
     select copy.deployment, kind, model.state, requested_by, copy.plan_id, target, description, steps, finished_at
     from operations model, instances copy, unnest(array['create', 'update', 'update']) with ordinality as kinds (kind, n)
     where model.type = 'create' and copy.name <> 'model' order by n`,
  );
  await query(database, "vacuum analyze");
  const rows = await query(
    database,
    `select distinct on (md5(deployment)) instances.id, operations.id as operation
     from instances join operations using (deployment) where type in ('create', 'update')
     order by md5(deployment), position desc`,
  );
  if (rows.length !== SIZE) throw new Error(`There are ${rows.length} instances instead of ${SIZE}.`);
  return rows.map(({ id, operation }) => `/v2/service_instances/${id}/last_operation?operation=${operation}`);
}

/** It works in `scratch`, which is how the clean-up finds it. */
async function startBareServer(scratch: string, database: string): Promise<Server> {
  const files = ["../../scripts/run-typescript.mjs", "../polling/bare-server.ts"];
  const args = files.map((file) => fileURLToPath(new URL(file, import.meta.url)));
  const { child, output } = start(process.execPath, args, { cwd: scratch, env: { DATABASE_URL: database } });
  const url = await eventually("the bare server to listen", () => {
    if (child.exitCode !== null) throw new Error(`The bare server ended: ${output.stderr}`);
    return /^http\S+(?=\n)/.exec(output.stdout)?.[0];
  });
  return { url, pid: child.pid ?? 0 };
}
