import { mkdtemp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { eventually, query } from "../../test/harness/index.ts";
import { type Load, readLoad, startPgbench } from "../pgbench.ts";

const STEADY_TRANSACTIONS = 100;
const LONGEST_RUN_S = 900;

export interface LoadThrough extends Load {
  longestLatencyS: number;
  /** Transactions that pgbench saw commit, and that its history table lacks. */
  lost: number;
}

/** Runs pgbench's read-write script, which retries nothing, from before `work` until after it. */
export async function underPgbench(
  { scratch, uri, args }: { scratch: string; uri: string; args: string[] },
  work: () => Promise<unknown>,
): Promise<LoadThrough> {
  const folder = await mkdtemp(join(scratch, "pgbench-"));
  const committed = async (): Promise<number> =>
    Number((await query(uri, "select count(*) from pgbench_history"))[0]?.count);
  const before = await committed();
  const always = ["--no-vacuum", `--time=${LONGEST_RUN_S}`, "--log", "--log-prefix=log"];
  const { child, ended } = await startPgbench(folder, uri, [...always, ...args]);
  const steady = async (when: string): Promise<void> => {
    const enough = (await committed()) + STEADY_TRANSACTIONS;
    await eventually(`transactions ${when}`, async () => child.exitCode !== null || (await committed()) >= enough);
  };
  try {
    await steady("before the work");
    await work();
    await steady("after the work");
  } finally {
    // As when its time is up: each client finishes its transaction.
    child.kill("SIGALRM");
  }
  const load = readLoad(await ended);
  // The third column is the latency in microseconds.
  const lines = (await readFile(join(folder, `log.${child.pid}`), "utf8")).split("\n");
  const longest = lines.reduce((most, line) => Math.max(most, Number(line.split(" ")[2]) || 0), 0);
  const lost = Math.max(0, load.transactions - ((await committed()) - before));
  return { ...load, longestLatencyS: longest / 1e6, lost };
}
