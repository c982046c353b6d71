// A block is judged by the settings of now: it rests while blocking is not allowed, and a lower cap shortens it.
import { type BrokerSettings, HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Instance } from "../../store/instances.ts";

export type Block = Pick<Instance, "blocked_at" | "blocked_until">;

export const NO_BLOCK: Block = { blocked_at: null, blocked_until: null };

const DAY_MS = 86_400_000;

export function isBlocked(settings: BrokerSettings, block: Block, now: Date): boolean {
  if (!settings.maintenance.allow_blocking || !block.blocked_at) return false;
  const end = endOfBlock(settings, block);
  return end === null || now < end;
}

/** `isBlocked`, as a condition on `instances`. */
export function blockedSql(db: Knex, { maintenance }: BrokerSettings, now: Date): Knex.Raw {
  const { allow_blocking, max_block_days } = maintenance;
  const setAfter = max_block_days === null ? "-infinity" : new Date(now.getTime() - max_block_days * DAY_MS);
  return db.raw("((? and blocked_at > ? and coalesce(blocked_until, 'infinity') > ?) is true)", [
    allow_blocking,
    setAfter,
    now,
  ]);
}

/** Null for never. */
export function endOfBlock(settings: BrokerSettings, { blocked_at, blocked_until }: Block): Date | null {
  const latest = blocked_at && latestEnd(settings, blocked_at);
  return latest && (!blocked_until || latest < blocked_until) ? latest : blocked_until;
}

/** Without `until` it lasts as long as it may. Changing a block in force does not restart the cap. */
export function placeBlock(settings: BrokerSettings, present: Block, until: Date | null, now: Date): Block {
  const { allow_blocking, max_block_days } = settings.maintenance;
  if (!allow_blocking) {
    throw new HowdahError("refused", "BlockingNotAllowed", "The operator does not allow blocking updates.", {
      hint: "Set a maintenance window instead, or ask the operator to set maintenance.allow_blocking.",
    });
  }
  if (until && until <= now) {
    throw new HowdahError("invalid", "BadRequest", `The block's end, ${until.toISOString()}, has passed.`, {
      hint: "Choose a time in the future.",
    });
  }
  const blocked_at = (isBlocked(settings, present, now) && present.blocked_at) || now;
  const latest = latestEnd(settings, blocked_at);
  if (until && latest && until > latest) {
    const message = `The operator limits a block to ${max_block_days} ${max_block_days === 1 ? "day" : "days"}.`;
    throw new HowdahError("refused", "BlockTooLong", message, {
      hint: `Choose an end no later than ${latest.toISOString()}.`,
    });
  }
  return { blocked_at, blocked_until: until ?? latest };
}

function latestEnd({ maintenance }: BrokerSettings, start: Date): Date | null {
  return maintenance.max_block_days === null ? null : new Date(start.getTime() + maintenance.max_block_days * DAY_MS);
}
