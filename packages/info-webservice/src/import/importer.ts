// The commands about imports. The deployer's `Imports` says what each promises.
import {
  HowdahError,
  hasImportEnded,
  type ImportCancel,
  type ImportCheck,
  type ImportOrder,
  type ImportProgress,
  type ImportResume,
  type ImportSource,
  type ImportSpec,
} from "@howdah/contracts";
import { SerialQueue, waitFor } from "@howdah/host";
import { explainFailedChange } from "../apps/commit.ts";
import type { Server } from "../postgres/server.ts";
import { checkImport } from "./check.ts";
import { noteCopiedRows } from "./first-copy.ts";
import { notReady } from "./follower.ts";
import { type ImportRecord, loadRecord, newRecord, progressOf, saveRecord } from "./record.ts";
import { FOLLOWING, type ImportingAgent, ImportRun, tryCleaning, undo } from "./run.ts";

/** How long a cutover waits for an import that has trouble to follow again, and how long in all. */
const CUTOVER_WAIT_MS = { troubled: 10_000, longest: 150_000 };

export class Importer {
  readonly #agent: ImportingAgent;
  readonly #queue = new SerialQueue();
  #run: ImportRun | null = null;

  constructor(agent: ImportingAgent) {
    this.#agent = agent;
  }

  check(server: Server, spec: ImportSpec): Promise<ImportCheck> {
    return checkImport(server, { ...spec, database: spec.database ?? firstDatabase(server) }).catch(
      explainFailedChange,
    );
  }

  start(server: Server, { source, database = firstDatabase(server), ...order }: ImportOrder): Promise<ImportProgress> {
    return this.#queue.run("command", async () => {
      const known = await this.#recordOf(server, order.id);
      if (known) return this.#resume(server, known, source);
      const latest = await loadRecord(server);
      if (latest && !hasImportEnded(latest.phase))
        throw new HowdahError("conflict", "ImportRunning", "Another import has not ended.", {
          hint: "Finish or cancel it first.",
        });
      const record = newRecord({ ...order, database, phase: "checking" });
      await saveRecord(server, record);
      return this.#resume(server, record, source);
    });
  }

  resume(server: Server, { id, source }: ImportResume): Promise<ImportProgress | null> {
    return this.#queue.run("command", async () => {
      const record = await this.#recordOf(server, id);
      return record && this.#resume(server, record, source);
    });
  }

  async progress(server: Server): Promise<ImportProgress | null> {
    const run = this.#runOn(server);
    if (run?.record.phase === "copying") await noteCopiedRows(server, run.record).catch(explainFailedChange);
    const record = run?.record ?? (await loadRecord(server));
    return record && progressOf(record, run?.live ?? null);
  }

  async cutOver(server: Server, order: ImportResume): Promise<ImportProgress> {
    const progress = await this.resume(server, order);
    if (progress?.phase === "done") return progress;
    const run = this.#runOn(server);
    if (!progress || !run || ![...FOLLOWING, "finishing"].includes(progress.phase)) throw cannotCutOver(progress);

    // A caller that repeats itself joins its first request.
    run.cutover.request ??= { refusal: null, isGranted: false };
    const { request } = run.cutover;
    const askedAtMs = performance.now();
    const isOpen = (): boolean => {
      if (run.isOpen) return true;
      if (request.refusal) throw request.refusal;
      const { record, live } = run;
      if (this.#run !== run) throw interrupted();
      if (record.phase === "finishing" || request.isGranted) return false;
      if (record.phase !== "following" && record.phase !== "comparing") throw cannotCutOver(progressOf(record, live));
      if (run.cutover.request !== request) throw interrupted();
      if (live.problem && performance.now() - askedAtMs > CUTOVER_WAIT_MS.troubled) throw troubled(live.problem);
      return false;
    };
    await waitFor(isOpen, { timeoutMs: CUTOVER_WAIT_MS.longest, intervalMs: 5, onTimeout: interrupted }).finally(() => {
      if (run.cutover.request === request) run.cutover.request = null;
    });
    return progressOf(run.record, run.live);
  }

  cancel(server: Server, { id, source }: ImportCancel): Promise<ImportProgress> {
    return this.#queue.run("command", async () => {
      const run = this.#run?.record.id === id ? this.#run : null;
      // It is too late then, and stopping would only make its last steps begin anew.
      if (run?.record.phase === "finishing") return progressOf(run.record, run.live);
      await run?.stop();
      const record =
        (await loadRecord(server, id)) ?? newRecord({ id, phase: "cancelled", database: firstDatabase(server) });
      const save = async (change: Partial<ImportRecord>): Promise<void> =>
        saveRecord(server, Object.assign(record, change));
      const login = source ?? run?.source ?? null;
      if (hasImportEnded(record.phase) || record.phase === "finishing") {
        await save({ left_on_source: record.left_on_source && !(await tryCleaning(login, id)) });
        return login ? this.#resume(server, record, login) : progressOf(record, null);
      }
      await save({ phase: "undoing" });
      await save(await undo(server, record, login).catch(explainFailedChange));
      return progressOf(record, null);
    });
  }

  #resume(server: Server, record: ImportRecord, source: ImportSource): ImportProgress {
    const running = this.#runOn(server);
    if (hasImportEnded(record.phase)) return progressOf(record, null);
    if (running?.record.id === record.id) {
      running.source = source;
      return progressOf(running.record, running.live);
    }
    void this.#run?.stop();
    const run = new ImportRun(this.#agent, server, record, source);
    this.#run = run;
    void server.postmaster.exited.then(() => this.#runOn(server)?.stop());
    void run.ended.then(() => {
      if (this.#run === run) this.#run = null;
    });
    return progressOf(record, run.live);
  }

  async #recordOf(server: Server, id: string): Promise<ImportRecord | null> {
    const run = this.#runOn(server);
    return run?.record.id === id ? run.record : loadRecord(server, id);
  }

  #runOn(server: Server): ImportRun | null {
    return this.#run?.server === server ? this.#run : null;
  }
}

function firstDatabase({ config }: Server): string {
  return config.properties.postgresql.database;
}

function cannotCutOver(progress: ImportProgress | null): HowdahError {
  if (progress?.error)
    return new HowdahError("refused", "ImportNotReady", `The import has failed. ${progress.error.message}`);
  if (!progress?.online || hasImportEnded(progress.phase))
    return new HowdahError("refused", "ImportNotReady", "No import follows a source.", {
      hint: "Start one with --online.",
    });
  return notReady(`The import is in the phase "${progress.phase}".`);
}

function troubled(problem: string): HowdahError {
  return new HowdahError("refused", "SourceUnreachable", `The import does not follow the source just now. ${problem}`);
}

function interrupted(): HowdahError {
  return new HowdahError("unavailable", "CutoverInterrupted", "The cutover was interrupted.", { hint: "Try again." });
}
