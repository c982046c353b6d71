// The primary's side of standby.ts: it tells the standbys what to copy, and knows what they have.
import { setTimeout as sleep } from "node:timers/promises";
import { commitQuorum } from "@howdah/quorum";
import type { AgentView } from "../agent-view.ts";
import { askPeer, callPeer } from "../peers/ask.ts";
import type { Server } from "../postgres/server.ts";
import { keepsSlots } from "./files.ts";
import type { FoundSlot, Registry } from "./registry.ts";
import { FOLLOW_ROUTE, type FollowOrder, type FollowReport, followReport, SEED_ROUTE } from "./standby.ts";

const CALL_MS = 5000;
/** A standby that is up to date is asked this seldom. */
const IDLE_MS = 5000;
/** How long a consumer waits for standbys that do not get ready. They then restart for its slot. */
const SEED_WAIT_MS = 3000;
const COPY_WAIT_MS = 10_000;
const POLL_MS = 50;
/** Until a standby that restarts has ceased to count as streaming. */
const RESTART_MS = 3000;

interface Wanted {
  registry: Registry;
  slots: FoundSlot[];
}

interface Standby {
  report: FollowReport | null;
  /** Of the registry that the report answers. */
  revision: number;
  askedAtMs: number;
  /** Since when it has lacked some slot. */
  lacksSinceMs: number | null;
  call: Promise<void> | null;
}

export class Copies {
  readonly #agent: Pick<AgentView, "state" | "serves">;
  readonly #server: Server;
  readonly #term: number;
  readonly #standbys = new Map<string, Standby>();
  #restartAllowedAtMs = Number.NEGATIVE_INFINITY;
  #published = { revision: -1, done: Promise.resolve() };

  constructor(agent: Pick<AgentView, "state" | "serves">, server: Server, term: number) {
    this.#agent = agent;
    this.#server = server;
    this.#term = term;
  }

  /** Does not wait for them. */
  tell(wanted: Wanted): void {
    const streaming = this.#streaming();
    for (const id of this.#standbys.keys()) if (!streaming.includes(id)) this.#standbys.delete(id);
    for (const id of streaming) {
      const askedAtMs = this.#standbys.get(id)?.askedAtMs ?? 0;
      if (!this.#has(id, wanted) || performance.now() - askedAtMs > IDLE_MS) void this.#ask(id, wanted);
    }
  }

  /** Returns once each standby that streams has just those slots, or after `COPY_WAIT_MS`. */
  awaitRevision(wanted: Wanted): Promise<void> {
    const { revision } = wanted.registry;
    const publish = async (): Promise<void> => {
      const endsAtMs = performance.now() + COPY_WAIT_MS;
      while (performance.now() < endsAtMs && this.#agent.serves() && this.#published.revision === revision) {
        const behind = this.#streaming().filter((id) => !this.#has(id, wanted));
        if (behind.length === 0) return;
        await Promise.all([...behind.map((id) => this.#ask(id, wanted)), sleep(POLL_MS)]);
      }
      if (this.#published.revision !== revision) await this.#published.done;
    };
    if (revision > this.#published.revision) this.#published = { revision, done: Promise.resolve().then(publish) };
    return this.#published.done;
  }

  async seed(database: string): Promise<void> {
    const call = { path: SEED_ROUTE, body: { term: this.#term, database }, timeoutMs: SEED_WAIT_MS };
    const seeded = Promise.allSettled(this.#streaming().map((id) => callPeer(this.#server.config, id, call)));
    while (!(await Promise.race([seeded, sleep(POLL_MS, null)])))
      await (await this.#server.session()).run("SELECT pg_log_standby_snapshot()");
  }

  /** Whether commits get their majority without that standby. */
  canSpare(id: string): boolean {
    const { config, part } = this.#server;
    const { count, of } = commitQuorum(config.node_id, part.voters ?? []);
    return this.#streaming().filter((other) => other !== id && of.includes(other)).length >= count;
  }

  holdersOf(slot: string): string[] {
    return this.#streaming().filter((id) => this.#standbys.get(id)?.report?.copies.some(({ name }) => name === slot));
  }

  /** The streaming standbys that should have had a copy for so long. */
  lackingFor(slot: string, durationMs: number): string[] {
    const hasLacked = (id: string): boolean =>
      performance.now() - (this.#standbys.get(id)?.lacksSinceMs ?? Number.POSITIVE_INFINITY) > durationMs;
    return this.#streaming().filter((id) => hasLacked(id) && !this.holdersOf(slot).includes(id));
  }

  #streaming(): string[] {
    const { postgres, settings } = this.#agent.state;
    const ids = postgres?.observation?.standbys.map(({ id }) => id) ?? [];
    return settings.members.flatMap(({ id }) => (ids.includes(id) ? id : []));
  }

  #has(id: string, { registry, slots }: Wanted): boolean {
    const { report, revision } = this.#standbys.get(id) ?? {};
    if (!report || revision === undefined || revision < registry.revision) return false;
    const isThere = (slot: FoundSlot): boolean =>
      report.copies.some(({ name, confirmed_lsn }) => name === slot.name && confirmed_lsn >= slot.confirmed_lsn);
    return !keepsSlots(this.#server.config) || (slots.every(isThere) && report.copies.length === slots.length);
  }

  #ask(id: string, { registry, slots }: Wanted): Promise<void> {
    const standby = this.#standbys.get(id) ?? {
      report: null,
      revision: -1,
      askedAtMs: 0,
      lacksSinceMs: null,
      call: null,
    };
    this.#standbys.set(id, standby);
    const call = async (): Promise<void> => {
      const may_restart = standby.report?.needs_restart === true && this.#allowRestart(id);
      const body: FollowOrder = { term: this.#term, registry, slots, may_restart };
      const request = { path: FOLLOW_ROUTE, body, timeoutMs: CALL_MS, answer: followReport };
      const report = await askPeer(this.#server.config, id, request);
      const lacksAny = keepsSlots(this.#server.config) && (report?.copies.length ?? 0) < slots.length;
      const nowMs = performance.now();
      const lacksSinceMs = lacksAny ? (standby.lacksSinceMs ?? nowMs) : null;
      Object.assign(standby, { report, revision: registry.revision, askedAtMs: nowMs, lacksSinceMs, call: null });
    };
    standby.call ??= call();
    return standby.call;
  }

  /** One at a time. */
  #allowRestart(id: string): boolean {
    if (!this.canSpare(id) || performance.now() - this.#restartAllowedAtMs < RESTART_MS) return false;
    this.#restartAllowedAtMs = performance.now();
    return true;
  }
}
