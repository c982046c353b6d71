import {
  errorCode,
  HowdahError,
  type ImportCancel,
  type ImportCheck,
  type ImportOrder,
  type ImportProgress,
  type ImportResume,
  type ImportSpec,
  importCheck,
  importProgress,
} from "@howdah/contracts";
import type { ZodType } from "zod";
import type { Agents } from "./agents.ts";
import { onAnyPrimary } from "./long-work.ts";

/**
 * The primary runs an import by itself, and records it in its own PostgreSQL, so a later primary knows of it. An instance
 * has one at a time. Every call may be repeated. The id fences off late callers: an import that has ended never begins again.
 *
 * The source's password is only in the memory of the primary's agent, until the import ends. After a failover, a
 * switchover or a restart, progress has `needs_source`, and nothing moves until `start` or `resume` hands it over again.
 * The source keeps its WAL meanwhile. An interrupted first copy begins again; following goes on where it was.
 *
 * An "unavailable" error means that the call should be repeated: it may or may not have taken effect. Any other error is
 * final for that call, and has changed nothing. Trouble in the import
 * itself is not thrown: it is in the progress, as `problem` while the node tries again, and as `error` once it has given up.
 */
export interface Imports {
  /** Changes nothing on either side. A source that is out of reach, or refuses the login, is a finding. */
  check(spec: ImportSpec, signal?: AbortSignal): Promise<ImportCheck>;
  /**
   * Begins the import with that id, or resumes it, and returns at once. It checks first, and fails with "ImportBlocked"
   * on a blocking finding. For an id that has ended, it only reports. Throws "ImportRunning" while another has not ended.
   */
  start(order: ImportOrder, signal?: AbortSignal): Promise<ImportProgress>;
  /** Hands over the source's login again, or a new address. It never begins an import. Null for an unknown id. */
  resume(order: ImportResume, signal?: AbortSignal): Promise<ImportProgress | null>;
  /** Of the latest import, or null if there has been none. */
  progress(signal?: AbortSignal): Promise<ImportProgress | null>;
  /**
   * Returns once apps can write, in "finishing" or "done". Materialized views are refreshed and the source is cleaned
   * after that, so keep the password until "done". It resumes the import if need be. It throws a "refused" error, and
   * following goes on: "SourceStillWritten", "SourceSchemaChanged", "SourceUnreachable", or "ImportNotReady" in any other phase.
   */
  cutover(order: ImportResume, signal?: AbortSignal): Promise<ImportProgress>;
  /**
   * Returns once the database is empty and open to apps again. It also ends an id that has not begun, so a late `start`
   * does nothing. A source that is out of reach does not hold it up: see `left_on_source`. Once apps have been let in,
   * or the import has ended, it keeps the data and the phase, and only cleans the source.
   */
  cancel(order: ImportCancel, signal?: AbortSignal): Promise<ImportProgress>;
}

const PROMPT_MS = 30_000;
/** For the calls that wait for the source, or drop a database. */
const PATIENT_MS = 180_000;

export function connectImports(locate: () => Promise<Agents>): Imports {
  const route =
    <T>(name: string, answer: ZodType<T>, timeoutMs: number) =>
    async (body: object, signal?: AbortSignal): Promise<T> =>
      onAnyPrimary(await locate(), { path: `/v1/import/${name}`, body, answer, timeoutMs, signal }).catch(explain);
  return {
    check: route("check", importCheck, PATIENT_MS),
    start: route("start", importProgress, PROMPT_MS),
    resume: route("resume", importProgress.nullable(), PROMPT_MS),
    progress: (signal) => route("progress", importProgress.nullable(), PROMPT_MS)({}, signal),
    cutover: route("cutover", importProgress, PATIENT_MS),
    cancel: route("cancel", importProgress, PATIENT_MS),
  };
}

function explain(error: unknown): never {
  if (errorCode(error) !== "NoRoute") throw error;
  throw new HowdahError("refused", "AgentTooOld", "The primary's release cannot import.", {
    hint: 'Run "howdah update" first.',
  });
}
