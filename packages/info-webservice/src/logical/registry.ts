// The registry lists the slots that consumers have made. PostgreSQL does not replicate slots, so only this list, which is
// in the WAL, tells a new primary that one is missing. Invariant: a slot that a consumer was told of either has every
// change since the consumer's confirmed position, or is listed as lost until someone drops it.
//
// A lost slot's name is kept by a *placeholder*: a physical slot that holds no WAL. A consumer that makes its slot
// "if it does not exist" therefore fails, instead of going on after a gap.
import { join } from "node:path";
import { type AgentConfig, formatBytes } from "@howdah/contracts";
import { readJson, writeJson } from "@howdah/host";
import * as z from "zod";
import { commitOnMajority } from "../apps/commit.ts";
import { storeOf } from "../data/store.ts";
import type { Session } from "../postgres/session.ts";
import { APPS_SLOTS } from "./guards.ts";

const TABLE = "howdah.slots";
/** Beside the data, where a restore does not reach. */
const LATEST_FILE = "slots.json";
/** What a slot may hold all the same while the volume is nearly full. */
export const SPARED_BYTES = 64 * 1024 * 1024;

const entry = z.object({
  name: z.string().regex(/^[a-z0-9_]{1,63}$/),
  database: z.string(),
  plugin: z.string(),
  lost: z.object({ at: z.string(), cause: z.string() }).nullable(),
});
export type Entry = z.infer<typeof entry>;

export const registry = z.object({
  /** Rises with each change. */
  revision: z.int(),
  /** The primary that wrote it, and the number of forced flips before. */
  node: z.string(),
  epoch: z.int(),
  slots: z.array(entry),
});
export type Registry = z.infer<typeof registry>;

export const NO_SLOTS: Registry = { revision: 0, node: "", epoch: 0, slots: [] };

/** A slot as this node's PostgreSQL has it. Only a placeholder has no plugin. */
export const foundSlot = z.object({
  name: z.string(),
  database: z.string(),
  database_oid: z.number(),
  plugin: z.string().nullable(),
  is_active: z.boolean(),
  is_invalid: z.boolean(),
  is_two_phase: z.boolean(),
  restart_lsn: z.number(),
  confirmed_lsn: z.number(),
});
export type FoundSlot = z.infer<typeof foundSlot>;

const FIND = {
  name: "find_slots",
  text: `
    SELECT slot_name AS name, coalesce(database, '') AS database, coalesce(datoid::int8, 0)::float8 AS database_oid, plugin,
      active AS is_active, wal_status IS NOT DISTINCT FROM 'lost' AS is_invalid, two_phase AS is_two_phase,
      coalesce(restart_lsn - '0/0', 0)::float8 AS restart_lsn, coalesce(confirmed_flush_lsn - '0/0', 0)::float8 AS confirmed_lsn
    FROM ${APPS_SLOTS} AND NOT temporary AND (confirmed_flush_lsn IS NOT NULL OR plugin IS NULL AND wal_status IS NULL)
    ORDER BY slot_name`,
};

/** Without temporary slots, those that are still being made, and an operator's physical ones. */
export function findSlots(session: Session): Promise<FoundSlot[]> {
  return session.rows(foundSlot, FIND);
}

export function usableNames(found: FoundSlot[]): string[] {
  return found.flatMap(({ name, plugin, is_invalid }) => (plugin && !is_invalid ? name : []));
}

export interface Circumstances {
  now: string;
  /** Given at a primary's first look. Later, a slot that is gone was dropped on purpose. */
  takeover: { causeIfMissing: string; trustsCopies: boolean } | null;
  lsn: number;
  limitBytes: number;
  isVolumeFull: boolean;
}

/** What the registry is to list. Each slot that it lists as lost needs a placeholder, and all others must go. */
export function judgeSlots(listed: Entry[], found: FoundSlot[], circumstances: Circumstances): Entry[] {
  const { takeover, now } = circumstances;
  const names = [...new Set([...listed, ...found].map(({ name }) => name))].sort();
  return names.flatMap((name): Entry | [] => {
    const [known, slot] = [listed, found].map((all) => all.find((each) => each.name === name)) as [Entry?, FoundSlot?];
    const lose = (what: Omit<Entry, "lost">, cause: string): Entry => ({
      ...what,
      lost: known?.lost ?? { at: now, cause },
    });
    if (!slot?.plugin) {
      if (!known || (!slot && !takeover)) return [];
      return lose(known, takeover?.causeIfMissing ?? "It was dropped to make room.");
    }
    const what = { name, database: slot.database, plugin: slot.plugin };
    if (takeover && (known?.lost || !takeover.trustsCopies)) return known ? lose(what, takeover.causeIfMissing) : [];
    const cause = causeOfLoss(slot, circumstances);
    return cause ? lose(what, cause) : { ...what, lost: null };
  });
}

function causeOfLoss(slot: FoundSlot, { lsn, limitBytes, isVolumeFull }: Circumstances): string | null {
  const retained = lsn - slot.restart_lsn;
  if (slot.is_invalid) return "PostgreSQL has removed WAL or catalog rows that it needs.";
  if (retained > limitBytes) return `Its consumer fell more than ${formatBytes(limitBytes)} behind.`;
  return isVolumeFull && retained > SPARED_BYTES ? "It held WAL while the volume was nearly full." : null;
}

/**
 * The registry in the data. If this node has seen a later one, a restore has turned the data back, and the slots that were
 * made since are lost too.
 */
export async function readRegistry(session: Session, config: AgentConfig): Promise<Registry> {
  const exists = (await session.run("SELECT WHERE to_regclass($1) IS NOT NULL", [TABLE])).length > 0;
  const [row] = exists ? await session.rows(z.object({ registry }), `SELECT registry FROM ${TABLE}`) : [];
  const stored = row?.registry ?? NO_SLOTS;
  const latest = await readJson(join(storeOf(config), LATEST_FILE), registry).catch(() => null);
  return latest && latest.revision > stored.revision ? { ...latest, node: "" } : stored;
}

export async function writeRegistry(session: Session, config: AgentConfig, next: Registry): Promise<void> {
  await commitOnMajority(session, async () => {
    await session.run(`CREATE TABLE IF NOT EXISTS ${TABLE} (registry jsonb NOT NULL)`);
    await session.run(`DELETE FROM ${TABLE}`);
    await session.run(`INSERT INTO ${TABLE} VALUES ($1)`, [JSON.stringify(next)]);
  });
  await rememberRegistry(config, next);
}

/** With a full disk the table still has it. */
export function rememberRegistry(config: AgentConfig, latest: Registry): Promise<void> {
  return writeJson(join(storeOf(config), LATEST_FILE), latest).catch(() => {});
}

/** For a fork: its source's consumers are not its own. */
export async function forgetRegistry(session: Session): Promise<void> {
  await session.run(`DROP TABLE IF EXISTS ${TABLE}`);
}
