import { rm } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import pg from "pg";
import { type BindingCredentials, bindingDetails } from "../../packages/contracts/src/index.ts";
import { runProgram, waitFor } from "../../packages/host/src/index.ts";
import { PARALLEL_TABLES } from "../../packages/info-webservice/src/import/job.ts";
import { type Howdah, query, startPostgres } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, MEGABYTES_PER_SCALE, startPgbench, withoutPassword } from "../pgbench.ts";
import { progress, type Result } from "../report.ts";
import { INSTANCE } from "../systems/howdah.ts";
import { findPostgres } from "../systems/programs.ts";

const SIZES_MB = [400, 4000];
const WRITES = ["--no-vacuum", "--client=4", "--rate=200", "--time=86400"];
const LONGEST_MS = 4 * 3_600_000;

/** The sums change with every transaction of pgbench's. */
const CONTENTS = `
  select (select count(*) from pgbench_history) as history, count(*) as accounts, sum(aid::int8 * abalance) as balances
  from pgbench_accounts`;

interface Setting {
  howdah: Howdah;
  sourceUri: string;
  /** As its superuser, who alone sees the state of a sender. */
  adminUri: string;
}

export async function importDatabase(howdah: Howdah, { rounds, megabytes }: Options): Promise<Result[]> {
  const server = await startPostgres(howdah.scratch);
  await query(server.url, "alter system set wal_level = logical");
  await query(server.url, "create role mover login replication");
  await query(server.url, "create database shop owner mover");
  await server.stop();
  await server.start();
  const { host } = new URL(server.url);
  const setting = { howdah, adminUri: server.url, sourceUri: `postgresql://mover:unchecked@${host}/shop` };
  await howdah.up({ config: { backups: { every_hours: null } } });

  const results: Result[] = [];
  for (const size of megabytes ? [megabytes] : SIZES_MB) {
    await fillTables(howdah.scratch, setting.sourceUri, Math.round(size / MEGABYTES_PER_SCALE));
    await query(setting.sourceUri, "alter table pgbench_history replica identity full");
    const imports: ImportRound[] = [];
    const byHand: number[] = [];
    for (let round = 1; round <= rounds; round++) {
      imports.push(await withCluster(setting, ({ uri }, stopWriting) => importOnline(setting, uri, stopWriting)));
      byHand.push(await withCluster(setting, ({ uri, direct_uri }) => copyByHand(setting, direct_uri ?? uri)));
      progress(`${size} MB, round ${round}: ${JSON.stringify({ ...imports.at(-1), byHandS: byHand.at(-1) })}`);
    }
    results.push(
      {
        what: `First copy of ${size} MB`,
        unit: "s",
        samples: imports.map(({ copyS }) => copyS),
        baseline: { name: "by hand", samples: byHand },
        targets: [{ on: "ratio", is: "at most", limit: 1 }],
      },
      {
        what: "Until it has caught up and compared",
        unit: "s",
        samples: imports.map(({ readyS }) => readyS),
        targets: [],
      },
      {
        what: `Cutover at ${size} MB`,
        unit: "s",
        samples: imports.map(({ cutoverS }) => cutoverS),
        targets: [{ on: "figure", is: "at most", limit: 2 }],
      },
    );
  }
  return results;
}

interface ImportRound {
  copyS: number;
  readyS: number;
  cutoverS: number;
}

/** A new cluster, while pgbench writes to the source. */
async function withCluster<T>(
  { howdah, sourceUri }: Setting,
  work: (credentials: BindingCredentials, stopWriting: () => Promise<void>) => Promise<T>,
): Promise<T> {
  await howdah.succeed("create", INSTANCE, "--plan", "cluster", "-c", JSON.stringify({ size: "medium" }));
  const { credentials } = await howdah.json(bindingDetails, "bind", INSTANCE);
  const writer = await startPgbench(howdah.scratch, sourceUri, WRITES);
  const stopWriting = async (): Promise<void> => {
    writer.child.kill("SIGKILL");
    const { code, stderr } = await writer.ended;
    if (code !== null) throw new Error(`The source's writes have failed: ${stderr}`);
  };
  const result = await work(credentials, stopWriting);
  await stopWriting();
  await howdah.succeed("delete", INSTANCE);
  return result;
}

async function importOnline(
  { howdah, sourceUri, adminUri }: Setting,
  uri: string,
  stopWriting: () => Promise<void>,
): Promise<ImportRound> {
  // It stays open, since a new backend for each look would slow the import and not its baseline.
  const watcher = new pg.Client(adminUri);
  await watcher.connect();
  const sinceStartS = stopwatch();
  const starting = howdah.start(["import", "start", INSTANCE, "--online"], { env: { HOWDAH_SOURCE_URI: sourceUri } });
  const failure = (): Error => new Error(`The import has failed: ${starting.output.stderr}`);
  // The first copy is over when its slot is read from.
  const streams = `select from pg_stat_replication join pg_replication_slots on active_pid = pid
    where state in ('catchup', 'streaming') and not temporary`;
  const isCopied = async (): Promise<boolean> =>
    starting.child.exitCode !== null || (await watcher.query(streams)).rows.length > 0;
  await waitFor(isCopied, { timeoutMs: LONGEST_MS, intervalMs: 250, onTimeout: failure });
  const copyS = sinceStartS();
  await watcher.end();
  if ((await starting.ended).code !== 0) throw failure();
  const readyS = sinceStartS();

  await stopWriting();
  const sinceStopS = stopwatch();
  await howdah.succeed("import", "cutover", INSTANCE);
  const cutoverS = sinceStopS();
  const [theirs, ours] = await Promise.all([query(sourceUri, CONTENTS), query(uri, CONTENTS)]);
  if (!isDeepStrictEqual(theirs, ours))
    throw new Error(`The source has ${JSON.stringify(theirs)}, and the copy ${JSON.stringify(ours)}.`);
  return { copyS, readyS, cutoverS };
}

/** A parallel dump needs a folder, so it cannot be piped. It is neither compressed nor synced, which is the fastest. */
async function copyByHand({ howdah, sourceUri }: Setting, uri: string): Promise<number> {
  const { binDir } = await findPostgres();
  const folder = join(howdah.scratch, "dump");
  const jobs = `--jobs=${PARALLEL_TABLES}`;
  const sinceStartS = stopwatch();
  const dump = ["--format=directory", "--compress=0", "--no-sync", jobs, `--file=${folder}`, sourceUri];
  await runProgram(join(binDir, "pg_dump"), dump, { cwd: howdah.scratch });
  const { place, env } = withoutPassword(uri);
  const restore = ["--no-owner", "--no-privileges", "--exit-on-error", jobs, `--dbname=${place}`, folder];
  await runProgram(join(binDir, "pg_restore"), restore, { cwd: howdah.scratch, env });
  const tookS = sinceStartS();
  await rm(folder, { recursive: true });
  return tookS;
}

function stopwatch(): () => number {
  const startMs = performance.now();
  return () => (performance.now() - startMs) / 1000;
}
