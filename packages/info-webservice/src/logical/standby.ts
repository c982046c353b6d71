// A standby keeps a copy of each slot, and advances it to where the primary's consumer has confirmed. A copy is never
// ahead of that, so after a failover the consumer may see a change again, and misses none.
//
// PostgreSQL 17's own slot synchronization is not used. It keeps a slot only once its consumer has passed the point at
// which the standby first saw it, so a node that rejoins while the consumer is away could not take over.

import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import { formatLsn } from "@howdah/host";
import * as z from "zod";
import type { AgentView } from "../agent-view.ts";
import { inAppDatabase } from "../apps/connect.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { keepsSlots } from "./files.ts";
import { type FoundSlot, findSlots, foundSlot, registry, rememberRegistry, usableNames } from "./registry.ts";

export const FOLLOW_ROUTE = "/v1/follow_slots";
export const SEED_ROUTE = "/v1/seed_slot";

export const COPIES_ROUTE = "/v1/slot_copies";

export const copyNames = z.array(z.string());

export const followOrder = z.object({
  term: z.int(),
  registry,
  /** Those that are not lost. */
  slots: z.array(foundSlot),
  /** The cluster can spare this standby for a restart. */
  may_restart: z.boolean(),
});
export type FollowOrder = z.infer<typeof followOrder>;

export const followReport = z.object({
  copies: z.array(foundSlot.pick({ name: true, confirmed_lsn: true })),
  needs_restart: z.boolean(),
});
export type FollowReport = z.infer<typeof followReport>;

export const seedOrder = z.object({ term: z.int(), database: z.string() });

/** An answer does not wait for a long advance. */
const ANSWER_MS = 2000;
const SEED_LIFE_MS = 60_000;
const MOST_SEEDS = 8;
const FIRST_RESTART_PAUSE_MS = 10_000;
const LONGEST_RESTART_PAUSE_MS = 600_000;
/** WAL that the copy needs is gone, or the copy is invalid. */
const COPY_IS_BROKEN = ["58P01", "55000"];

/** A temporary slot that is made just before a consumer makes its own. The copy of that is made from it. */
interface Seed {
  name: string;
  database: string;
  /** Its first position, once it is made. */
  lsn: number | null;
  madeAtMs: number;
  made: Promise<void>;
  end: AbortController;
}

interface StandbyAgent extends Pick<AgentView, "state" | "record"> {
  readonly node: AgentView["node"] & { restartToFetchSlots(primary: string): Promise<void> };
}

export class StandbySlots {
  readonly #agent: StandbyAgent;
  readonly #seeds = new Set<Seed>();
  #work: Promise<void> | null = null;
  #report: FollowReport = { copies: [], needs_restart: false };
  #revision = 0;
  #failure = "";
  #restart = { dueAtMs: 0, pauseMs: FIRST_RESTART_PAUSE_MS };

  constructor(agent: StandbyAgent) {
    this.#agent = agent;
  }

  async follow(order: FollowOrder): Promise<FollowReport> {
    const server = this.#following(order.term);
    this.#work ??= this.#reconcile(server, order)
      .catch((error: unknown) => {
        const failure = `The copies of the replication slots are behind: ${describeError(error)}`;
        if (failure !== this.#failure && server.postmaster.isAlive) this.#agent.record(failure);
        this.#failure = failure;
      })
      .finally(() => {
        this.#work = null;
      });
    await Promise.race([this.#work, sleep(ANSWER_MS, null, { ref: false })]);
    return this.#report;
  }

  /** Returns once there is a seed in that database. It takes a snapshot of the running transactions in the primary's WAL. */
  async seed({ term, database }: z.infer<typeof seedOrder>): Promise<void> {
    const server = this.#following(term);
    const isFresh = (seed: Seed): boolean => seed.lsn === null || performance.now() - seed.madeAtMs < SEED_LIFE_MS / 2;
    const present = [...this.#seeds].find((seed) => seed.database === database && isFresh(seed));
    if (present || this.#seeds.size >= MOST_SEEDS || !keepsSlots(server.config)) return present?.made;
    return this.#makeSeed(server, database).made;
  }

  async copies(): Promise<string[]> {
    const { state, node } = this.#agent;
    if (node.server && state.postgres?.observation?.open)
      return usableNames(await findSlots(await node.server.session()));
    throw new HowdahError("unavailable", "NotOpen", "PostgreSQL takes no queries.");
  }

  /** For a node that has become the primary: returns once nothing here uses a slot. */
  async retire(): Promise<void> {
    for (const { end } of this.#seeds) end.abort();
    await this.#work;
    this.#report = { copies: [], needs_restart: false };
  }

  #following(term: number): Server {
    const { state, node } = this.#agent;
    const { open, streaming } = state.postgres?.observation ?? {};
    if (node.server?.part.upstream?.term === term && state.role.kind === "follower" && open && streaming)
      return node.server;
    throw new HowdahError("unavailable", "NotFollowing", `This node does not stream from the primary of term ${term}.`);
  }

  async #reconcile(server: Server, order: FollowOrder): Promise<void> {
    if (order.registry.revision !== this.#revision) await rememberRegistry(server.config, order.registry);
    this.#revision = order.registry.revision;
    const session = await server.session();
    const wanted = keepsSlots(server.config) ? order.slots : [];
    const isCopyOf = (copy: FoundSlot, slot: FoundSlot): boolean =>
      copy.name === slot.name &&
      copy.database_oid === slot.database_oid &&
      copy.plugin === slot.plugin &&
      !copy.is_invalid;
    const found = await findSlots(session);
    for (const copy of found.filter((each) => !wanted.some((slot) => isCopyOf(each, slot))))
      await session.run("SELECT pg_drop_replication_slot($1)", [copy.name]);

    const replayed = "SELECT (pg_last_wal_replay_lsn() - '0/0')::float8 AS lsn";
    const { lsn } = await session.row(z.object({ lsn: z.number() }), replayed);
    const failures: unknown[] = [];
    for (const slot of wanted) {
      const copy = found.find((each) => isCopyOf(each, slot));
      await this.#bringUp(server, slot, copy, Math.min(slot.confirmed_lsn, lsn)).catch((error) => failures.push(error));
    }

    const copies = await findSlots(session);
    const awaitsSeed = ({ database }: FoundSlot): boolean =>
      [...this.#seeds].some((seed) => seed.database === database && seed.lsn === null);
    const missing = wanted.filter((slot) => !copies.some((copy) => isCopyOf(copy, slot)) && !awaitsSeed(slot));
    if (missing.length === 0) this.#restart.pauseMs = FIRST_RESTART_PAUSE_MS;
    this.#report = { copies, needs_restart: missing.length > 0 && performance.now() >= this.#restart.dueAtMs };
    if (this.#report.needs_restart && order.may_restart) await this.#restartFor(missing, order.term);
    if (failures.length > 0) throw failures[0];
  }

  async #bringUp(server: Server, slot: FoundSlot, copy: FoundSlot | undefined, target: number): Promise<void> {
    // A copy would lack a two-phase slot's flag.
    const fits = ({ database, lsn }: Seed): boolean =>
      database === slot.database && lsn !== null && lsn <= slot.confirmed_lsn && !slot.is_two_phase;
    const seed = copy ? undefined : [...this.#seeds].findLast(fits);
    const position = copy?.confirmed_lsn ?? seed?.lsn;
    if (!position || (copy && position >= target)) return;
    // Both evaluate nothing of an app: an advance decodes without the output plugin.
    await inAppDatabase(server, slot.database, "catalog", async (session) => {
      const { name, plugin } = slot;
      if (seed)
        await session.run("SELECT pg_copy_logical_replication_slot($1, $2, false, $3)", [seed.name, name, plugin]);
      if (position >= target) return;
      await session
        .run("SELECT pg_replication_slot_advance($1, $2)", [name, formatLsn(target)])
        .catch(async (error) => {
          if (COPY_IS_BROKEN.includes(errorCode(error) ?? ""))
            await session.run("SELECT pg_drop_replication_slot($1)", [name]);
          throw error;
        });
    });
  }

  async #restartFor(missing: FoundSlot[], term: number): Promise<void> {
    const primary = this.#following(term).part.upstream?.id ?? "";
    const { pauseMs } = this.#restart;
    this.#restart = { dueAtMs: performance.now() + pauseMs, pauseMs: Math.min(2 * pauseMs, LONGEST_RESTART_PAUSE_MS) };
    this.#agent.record(
      `Restarting PostgreSQL, to copy the replication slot ${missing.map(({ name }) => name).join(", ")}.`,
    );
    await this.#agent.node.restartToFetchSlots(primary);
  }

  #makeSeed(server: Server, database: string): Seed {
    const [name, end] = [`seed_${randomBytes(8).toString("hex")}`, new AbortController()];
    const create = `SELECT (lsn - '0/0')::float8 AS lsn FROM pg_create_logical_replication_slot($1, 'pgoutput', true)`;
    const made = new Promise<void>((resolve, reject) => {
      const hold = async (session: Session): Promise<void> => {
        end.signal.throwIfAborted();
        end.signal.addEventListener("abort", () => session.close());
        const { lsn } = await session.row(z.object({ lsn: z.number() }), create, [name]);
        Object.assign(seed, { lsn, madeAtMs: performance.now() });
        resolve();
        await sleep(SEED_LIFE_MS, null, { signal: end.signal, ref: false });
      };
      inAppDatabase(server, database, "catalog", hold)
        .catch(reject)
        .finally(() => this.#seeds.delete(seed));
    });
    const seed: Seed = { name, database, lsn: null, madeAtMs: 0, made, end };
    void server.postmaster.exited.then(() => end.abort());
    this.#seeds.add(seed);
    return seed;
  }
}
