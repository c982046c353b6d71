// Looks after each running import once a second. A look is one short call, so an import takes no operation's place.
import { describeError } from "@howdah/contracts";
import type { InstanceDeps, LogDeps } from "../broker.ts";
import { type RunningWorker, repeat } from "../features/durable-work.ts";
import { advanceImport } from "../features/imports/advance.ts";
import { runningImports } from "../store/imports.ts";
import { clusterOf, instances, RUNNING_STATES, readInstance } from "../store/instances.ts";

const LOOK_MS = 1000;

export function startImportWorker(broker: InstanceDeps & LogDeps): RunningWorker {
  const { db, logger } = broker;
  const stopping = new AbortController();
  const { signal } = stopping;
  const underWay = new Set<string>();
  const warn = (error: unknown): void => {
    if (!signal.aborted) logger.warn(`Cannot look after an import, and will try again: ${describeError(error)}`);
  };
  const look = async (id: string): Promise<void> => {
    const row = await runningImports(db).where({ id }).first();
    if (row) await advanceImport(broker, clusterOf(broker, await readInstance(db, row.deployment)), row, signal);
  };
  const lookAtAll = async (): Promise<void> => {
    // A create or a delete sees to its instance's import itself.
    const serving = instances(db).whereIn("state", RUNNING_STATES).select("deployment");
    const ids = await runningImports(db).whereIn("deployment", serving).pluck("id");
    // One instance whose nodes are silent must not hold up the others.
    for (const id of ids.filter((each) => !underWay.has(each))) {
      underWay.add(id);
      look(id)
        .catch(warn)
        .finally(() => underWay.delete(id));
    }
  };
  const looping = repeat(LOOK_MS, signal, () => lookAtAll().catch(warn));
  return {
    async stop() {
      stopping.abort();
      await looping;
    },
  };
}
