// Who may become the primary, and when. The manifest gives the settings; an operator's commands lie on top of them.
import * as z from "zod";

export const DEFAULT_PRIORITY = 1;

const PRIORITY_RULE = "must be a whole number from 0 to 1000";
export const priority = z.int(PRIORITY_RULE).min(0, PRIORITY_RULE).max(1000, PRIORITY_RULE);

/** Part of `pg_guard`. */
export const policyProperties = z.object({
  /** With false, only the former primary is elected, unless an operator asks for another. */
  auto_failover: z.boolean().default(true),
  /** No failover happens that would leave the new primary fewer standbys than this. */
  minimum_standbys: z.int().min(0).max(6).default(0),
  /** By the nodes' index. The highest is preferred, and 0 never serves as the primary. */
  priorities: z.array(priority).max(32).default([]),
});

/** Of two orders on one matter, the one with the higher revision holds. */
const revision = z.int().min(0);

/** Every heartbeat carries them. The control plane keeps each until its role is dropped, so the oldest may go. */
const MOST_REVOKED = 200;

/** What `pause`, `resume`, `set-priority` and unbinds have said. Nodes store them, and pass them on to each other. */
export const orders = z.object({
  paused: z.object({ value: z.boolean(), revision }).optional(),
  /** By node id. Null goes back to the manifest's. */
  priorities: z.record(z.string(), z.object({ value: priority.nullable(), revision })).optional(),
  /** By role, when its login was revoked while there was no primary. No role's name is ever used again. */
  revoked: z.record(z.string().regex(/^binding_[a-z0-9_]{1,55}$/), revision).optional(),
});
export type Orders = z.infer<typeof orders>;

/** Beside a node's `orders.json`: what a Director has left for an agent that did not answer. */
export const DELIVERED_ORDERS_FILE = "delivered-orders.json";

/** The policy as one node applies it. */
export const nodePolicy = z.object({
  paused: z.boolean(),
  auto_failover: z.boolean(),
  minimum_standbys: z.int(),
  /** Of every member, by id. */
  priorities: z.record(z.string(), z.int()),
  /** Why this node does not replace a primary that it has lost; null when it has one, or would. */
  withheld: z.string().nullable(),
  orders,
});
export type NodePolicy = z.infer<typeof nodePolicy>;

/** Gives `own` itself when `heard` has nothing newer. The result does not depend on the order of merging. */
export function mergeOrders(own: Orders, heard: Orders): Orders {
  let merged = heard.paused && outranks(heard.paused, own.paused) ? { ...own, paused: heard.paused } : own;
  for (const [id, order] of Object.entries(heard.priorities ?? {})) {
    if (outranks(order, own.priorities?.[id]))
      merged = { ...merged, priorities: { ...merged.priorities, [id]: order } };
  }
  const revoked = mergeRevoked(own.revoked ?? {}, heard.revoked ?? {});
  return revoked ? { ...merged, revoked } : merged;
}

/** Null when `own` stays as it is. */
function mergeRevoked(own: Record<string, number>, heard: Record<string, number>): Record<string, number> | null {
  if (Object.keys(heard).every((role) => role in own)) return null;
  const newest = Object.entries({ ...heard, ...own })
    .sort(([a, atA], [b, atB]) => atB - atA || (a < b ? -1 : 1))
    .slice(0, MOST_REVOKED);
  return newest.every(([role]) => role in own) ? null : Object.fromEntries(newest);
}

/** The clock outranks an order that only nodes out of reach hold, and the count outranks a clock that ran ahead. */
export function nextRevision({ paused, priorities = {} }: Orders, clockMs: number): number {
  return Math.max(clockMs, ...[paused, ...Object.values(priorities)].map((order) => (order?.revision ?? 0) + 1));
}

interface Order {
  value: boolean | number | null;
  revision: number;
}

function outranks(order: Order, other: Order | undefined): boolean {
  if (!other) return true;
  return order.revision === other.revision
    ? String(order.value) > String(other.value)
    : order.revision > other.revision;
}
