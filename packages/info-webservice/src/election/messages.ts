// Nodes send each other one kind of message: their whole state. A vote, a pre-vote and a heartbeat are all read from
// it, so a lost or repeated message needs no handling: the next one says everything again.
import { DEFAULT_PRIORITY, orders } from "@howdah/contracts";
import * as z from "zod";

export type NodeId = string;

/** The highest term that a node has promised, and whom it names in it. */
export const vote = z.object({ term: z.int().min(0), upstream: z.string().nullable() });
export type Vote = z.infer<typeof vote>;

/** How far a node's data reaches: the term of the last marker in it, then the end of its WAL. */
const position = z.object({ term: z.int(), lsn: z.number() });
export type Position = z.infer<typeof position>;

/** Which term, and which node, made each timeline that the data has met. PostgreSQL's timeline numbers alone can collide. */
export const lineage = z.array(z.object({ timeline: z.int(), term: z.int(), node: z.string().optional() }));
export type Lineage = z.infer<typeof lineage>;

/** A node's newest timeline, and where each of its ancestors was left. */
const history = z.object({
  timeline: z.int(),
  ancestors: z.array(z.object({ timeline: z.int(), endLsn: z.number() })),
});
export type History = z.infer<typeof history>;

/** What a follower needs to know of a promoted leader. */
const branch = z.object({ history, lineage });
export type Branch = z.infer<typeof branch>;

const lead = z.object({
  /** Null until the promotion is done. */
  branch: branch.nullable(),
  /** A majority names this leader. */
  supported: z.boolean(),
  serving: z.boolean(),
  /** Until its first checkpoint, pg_rewind would take a new primary for the old timeline. */
  checkpointed: z.boolean(),
});
export type Lead = z.infer<typeof lead>;

/** Agents of every release read these fields by name, so `handpicked`, `seeksLeader`, `standing` and `ailing` stay. */
const report = z.object({
  /** Null when the node may have forgotten a promise. */
  vote: vote.nullable(),
  /** The forced leader: the node named in an `upstream_node.lock` that was written by hand. */
  handpicked: z.string().nullable(),
  /** The newest term in the data's lineage; null for an empty node. */
  dataTerm: z.int().nullable(),
  /** PostgreSQL is past its start: it answers queries, or streams or has been measured without them. */
  open: z.boolean(),
  /** The pre-vote: this node has no primary, and would join an election. */
  seeksLeader: z.boolean(),
  /** Given only while the node receives no WAL, so that it cannot change. */
  position: position.nullable(),
  /** This node is a candidate. */
  standing: z.boolean(),
  lead: lead.nullable(),
  /** Whom this node, having stepped down, asks the others to elect. */
  successor: z.string().nullable(),
  needsCheckpoint: z.boolean(),
  // The defaults are for an older agent, as there is during an update.
  /** 0 when this node may not serve. */
  priority: z.int().default(DEFAULT_PRIORITY),
  /** The operator's health check fails on this node. */
  ailing: z.boolean().default(false),
  orders: orders.default({}),
  /** Its own settings put it in the secondary site, so it would join no election. */
  secondary: z.boolean().default(false),
});
export type Report = z.infer<typeof report>;

/** A moment on the clock of one run of one agent. */
const stamp = z.object({ boot: z.string(), atMs: z.number() });
export type Stamp = z.infer<typeof stamp>;

export const message = z.object({
  from: z.string(),
  sequence: z.int(),
  stamp,
  /** The recipient's latest stamp. It dates the report on the recipient's own clock, however late it arrives. */
  echo: stamp.nullable(),
  report,
  /** From a serving primary with two sites. In the report, each commit would count as news. */
  lsn: z.number().optional(),
});
export type Message = z.infer<typeof message>;

/** Above zero when `a` is further. The term comes first: an isolated primary can pile up any amount of WAL. */
export function comparePositions(a: Position, b: Position): number {
  return a.term - b.term || a.lsn - b.lsn;
}
