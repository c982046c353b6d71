import { backupAccepted, operationProgress } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { exportMemory } from "../export.ts";
import { fillTables, MEGABYTES_PER_SCALE } from "../pgbench.ts";
import { formatAmount, progress, type Result, type Target } from "../report.ts";
import { findClusterPlan, INSTANCE, provisionAndBind } from "../systems/howdah.ts";
import { startByHand } from "../systems/pgbackrest.ts";

const LIMIT = 1.3;
const MEMORY_LIMIT = 1.5;
const ACCOUNTS_PER_SCALE = 100_000;
const PATIENCE_MS = 3_600_000;

type Round = Record<"backup" | "backupByHand" | "restore" | "restoreByHand" | "clones", number>;

export async function backup(howdah: Howdah, options: Options): Promise<Result[]> {
  const { rounds, megabytes = 1000, seconds = 270 } = options;
  const deadlineMs = performance.now() + seconds * 1000;
  const scale = Math.round(megabytes / MEGABYTES_PER_SCALE);
  const { child } = await howdah.up({ config: { backups: { every_hours: null } } });
  const uri = await provisionAndBind(howdah, INSTANCE, await findClusterPlan(howdah));
  await fillTables(howdah.scratch, uri, Math.ceil(scale / 10));
  const smallExport = await exportMemory(howdah, child.pid);
  const byHand = await startByHand(howdah.scratch);
  for (const each of [uri, byHand.uri]) await fillTables(howdah.scratch, each, scale);
  // Not timed: these wait for the archives to catch up with the filling.
  await carryOut(howdah, "backups");
  await byHand.backUp();
  const fullExport = await exportMemory(howdah, child.pid);

  const all: Round[] = [];
  for (let number = 1; number <= rounds; number++) {
    const beganMs = performance.now();
    const round: Round = {
      backup: await secondsOf(() => carryOut(howdah, "backups")),
      backupByHand: await secondsOf(byHand.backUp),
      restore: await secondsOf(() => carryOut(howdah, "backups/latest/restore")),
      restoreByHand: await secondsOf(byHand.restore),
      clones: await secondsOf(byHand.cloneStandbys),
    };
    await byHand.removeStandbys();
    for (const each of [uri, byHand.uri]) await assertWhole(each, scale);
    all.push(round);
    const figures = Object.entries(round).map(([name, amount]) => `${name} ${formatAmount(amount, "s")}`);
    progress(`  round ${number}: ${figures.join(", ")}`);
    const lastedMs = performance.now() - beganMs;
    if (performance.now() + lastedMs > deadlineMs) break;
  }
  const targets: Target[] = [{ on: "ratio", is: "at most", limit: LIMIT }];
  return [
    {
      what: `Backup of ${megabytes} MB`,
      unit: "s",
      samples: all.map((round) => round.backup),
      baseline: { name: "pgBackRest by hand", samples: all.map((round) => round.backupByHand) },
      targets,
    },
    {
      what: `Restore of ${megabytes} MB`,
      unit: "s",
      samples: all.map((round) => round.restore),
      // The limit multiplies the restore alone, and the clones come on top.
      baseline: {
        name: `by hand, plus clones / ${LIMIT}`,
        samples: all.map((round) => round.restoreByHand + round.clones / LIMIT),
      },
      targets,
    },
    ...(["control plane", "agent"] as const).map(
      (part): Result => ({
        what: `Memory of the ${part} in an export`,
        unit: "MiB",
        samples: [fullExport[part]],
        baseline: { name: "a tenth of the data", samples: [smallExport[part]] },
        targets: [{ on: "ratio", is: "at most", limit: MEMORY_LIMIT }],
      }),
    ),
  ];
}

async function carryOut(howdah: Howdah, path: string): Promise<void> {
  const { status, body } = await howdah.admin("POST", `/admin/instances/${INSTANCE}/${path}`);
  if (status !== 202) throw new Error(`POST ${path} gave ${status}: ${JSON.stringify(body)}`);
  const { operation } = backupAccepted.pick({ operation: true }).parse(body);
  const hasEnded = async (): Promise<boolean> => {
    const answer = await howdah.admin("GET", `/admin/operations/${operation}`);
    const { state, description } = operationProgress.parse(answer.body);
    if (state === "failed") throw new Error(description);
    return state === "succeeded";
  };
  await eventually(`${path} to end`, hasEnded, PATIENCE_MS);
}

async function assertWhole(uri: string, scale: number): Promise<void> {
  const [row] = await query(uri, "select count(*)::integer as accounts from pgbench_accounts");
  if (row?.accounts !== scale * ACCOUNTS_PER_SCALE) throw new Error(`A restore gave ${row?.accounts} accounts.`);
}

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}
