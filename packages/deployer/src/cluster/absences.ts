// Which nodes an operation goes on without. A node that is absent takes its settings from the layout when it returns.
// This only ends waiting: whether the majority can spare a node is judged from the readings alone.
import { isHopeless } from "@howdah/contracts";
import type { NodeReading } from "./agents.ts";
import { nodeProblem, servingPrimary } from "./health.ts";

/** Counted from the first status request that has failed. It outlasts the start of an agent. */
const SILENCE_MS = 3500;
/** For a node that answers, and has neither replicated nor been busy since the operation began. */
const IDLE_MS = 10_000;
/** What an agent may take to start on a busy host. */
const START_MS = 12_000;

interface Watched {
  /** Since when it has been out of service while a primary served. */
  outSinceMs: number | null;
  /** Then the operation may be what has broken it, and only silence excuses it. */
  hasWorked: boolean;
  /** Its agent answers, but does not finish a reload, as when PostgreSQL hangs. */
  isStuck?: boolean;
  isAbsent: boolean;
}

/** Lasts for one call of a Director or one procedure. No node is absent until `tolerate` has named it. */
export class Absences {
  readonly #watched = new Map<string, Watched>();
  #announce: (step: string) => void = () => {};

  tolerate(ids: string[], announce: (step: string) => void): void {
    this.#announce = announce;
    for (const id of ids) this.#watched.set(id, { outSinceMs: null, hasWorked: false, isAbsent: false });
  }

  /** Call it once a node is started. One that had worked must come back. Another has its time to. */
  expectBack(id: string): void {
    const watched = this.#watched.get(id);
    if (!watched || (watched.hasWorked && !watched.isAbsent)) this.#watched.delete(id);
    else this.#watched.set(id, { outSinceMs: performance.now() + START_MS, hasWorked: false, isAbsent: false });
  }

  setStuck(id: string, isStuck: boolean): void {
    const watched = this.#watched.get(id);
    if (watched) watched.isStuck = isStuck;
  }

  has(id: string): boolean {
    return this.#watched.get(id)?.isAbsent ?? false;
  }

  /** Without a primary every node is out of service, which says nothing about any of them. */
  observe(readings: NodeReading[]): void {
    const primary = servingPrimary(readings);
    for (const reading of readings) {
      const watched = this.#watched.get(reading.node.id);
      if (!primary || !watched || reading.node.stopped) continue;
      const problem = nodeProblem(reading, primary);
      if (problem === null) Object.assign(watched, { outSinceMs: null, hasWorked: true, isAbsent: false });
      else if (!watched.isAbsent && staysOut(watched, reading)) {
        watched.isAbsent = true;
        this.#announce(`Going on without ${reading.node.id}, which catches up when it returns. ${problem}`);
      }
    }
  }
}

/** Why waiting will not bring the node up. Null while it may. */
export function startFailure({ node, status }: NodeReading): string | null {
  return status?.failure && isHopeless(status.failure) ? status.failure.cause : (node.facts?.startupError ?? null);
}

function staysOut(watched: Watched, reading: NodeReading): boolean {
  const { status } = reading;
  const nowMs = performance.now();
  if (watched.isStuck || (!watched.hasWorked && startFailure(reading))) return true;
  if (status && (watched.hasWorked || (status.busy && !status.failure))) {
    watched.outSinceMs = null;
    return false;
  }
  watched.outSinceMs ??= nowMs;
  return nowMs - watched.outSinceMs > (status ? IDLE_MS : SILENCE_MS);
}
