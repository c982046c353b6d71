import { chmod } from "node:fs/promises";
import { availableParallelism } from "node:os";
import * as z from "zod";
import { bindingCredentials } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query } from "../../test/harness/index.ts";
import { privateCertificate } from "../../test/login/certificates.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, runLoad } from "../pgbench.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { INSTANCE, readStatus } from "../systems/howdah.ts";
import { scriptCluster } from "../systems/plain-script.ts";
import { findPostgres, makeFolder } from "../systems/programs.ts";

/** More branches than clients, so that they seldom wait for one another's rows. */
const SCALE = 20;
const CLIENTS = ["--client=8", `--jobs=${Math.min(8, availableParallelism())}`];
const WARM_UP_S = 8;

/** For 4 GB and two cores, by the usual rules. They are not read from Howdah, so that its own choices are judged too. */
const HAND_TUNED = [
  ...["--max_connections=200", "--shared_buffers=1GB", "--effective_cache_size=3GB", "--work_mem=8MB"],
  ...["--maintenance_work_mem=256MB", "--wal_buffers=16MB", "--min_wal_size=1GB", "--max_wal_size=4GB"],
  ...["--checkpoint_completion_target=0.9", "--random_page_cost=1.1", "--effective_io_concurrency=200"],
];

export async function throughput(howdah: Howdah, { rounds, seconds = 10 }: Options): Promise<Result[]> {
  const { scratch } = howdah;
  const [ours, theirs] = [await startMediumCluster(howdah), await startHandTuned(scratch)];
  for (const uri of [ours, theirs]) await fillTables(scratch, uri, SCALE);
  for (const uri of [ours, theirs]) await measure(scratch, uri, WARM_UP_S);

  const [samples, ofBaseline]: [number[], number[]] = [[], []];
  for (let round = 1; round <= rounds; round++) {
    // What the fill and the last round have left to archive would otherwise slow the baseline down.
    await awaitArchive(howdah);
    const baseline = await measure(scratch, theirs, seconds);
    const own = await measure(scratch, ours, seconds);
    samples.push(own);
    ofBaseline.push(baseline);
    progress(`  round ${round}: Howdah ${formatAmount(own)}, by hand ${formatAmount(baseline, "tps")}`);
  }
  const baseline = { name: "hand-tuned PostgreSQL", samples: ofBaseline };
  return [{ what: "TPC-B", unit: "tps", samples, baseline, targets: [{ on: "ratio", is: "at least", limit: 0.95 }] }];
}

/** Gives a binding's `direct_uri`, once the first backup is out of the way. */
async function startMediumCluster(howdah: Howdah): Promise<string> {
  await howdah.up();
  await howdah.succeed("create", INSTANCE, "--plan", "cluster", "-c", JSON.stringify({ size: "medium" }));
  await howdah.succeed("backup", "create", INSTANCE);
  const binding = z.object({ credentials: bindingCredentials.extend({ direct_uri: z.string() }) });
  return (await howdah.json(binding, "bind", INSTANCE)).credentials.direct_uri;
}

async function startHandTuned(scratch: string): Promise<string> {
  const { certificate, private_key } = await privateCertificate("localhost");
  const folder = await makeFolder(scratch, "tls", { certificate, private_key });
  await chmod(`${folder}/private_key`, 0o600);
  const tls = ["--ssl=on", `--ssl_cert_file=${folder}/certificate`, `--ssl_key_file=${folder}/private_key`];
  const uri = await scriptCluster(scratch, (await findPostgres()).binDir, [...HAND_TUNED, ...tls]);
  const inQuorum = "select from pg_stat_replication where sync_state = 'quorum'";
  await eventually("both standbys to be in the quorum", async () => (await query(uri, inQuorum)).length === 2);
  return uri;
}

async function awaitArchive(howdah: Howdah): Promise<void> {
  await eventually("the archive to catch up", async () => (await readStatus(howdah)).archiving?.pending_bytes === 0);
}

async function measure(scratch: string, uri: string, seconds: number): Promise<number> {
  const { transactions, perSecond, failures, complaints } = await runLoad(scratch, uri, seconds, CLIENTS);
  if (failures > 0 || transactions === 0) throw new Error(`pgbench failed: ${complaints}`);
  return perSecond;
}
