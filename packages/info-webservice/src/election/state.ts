import type { Epoch, Orders } from "@howdah/contracts";
import type { History, Lineage, NodeId, Report, Stamp, Vote } from "./messages.ts";
import type { Grounds, Seal, Task } from "./tasks.ts";

/** All that one agent knows. Only `vote`, `forcedLeader`, `lineage` and `orders` outlast a restart. */
export interface NodeState {
  readonly settings: Settings;
  readonly boot: Stamp;
  readonly vote: Vote | null;
  readonly forcedLeader: NodeId | null;
  /** Null when the node has no data. */
  readonly lineage: Lineage | null;
  readonly orders: Orders;
  /** When an operator asked for a failover that the policy withholds. Null again once a primary serves. */
  readonly permittedAtMs: number | null;
  /** The operator's health check fails. */
  readonly isUnhealthy: boolean;
  readonly role: Role;
  /** Null while PostgreSQL is not running. */
  readonly postgres: Postgres | null;
  readonly peers: Readonly<Record<NodeId, Peer>>;
  readonly diskAnsweredAtMs: number;
  /** The one task in hand. */
  readonly running: { readonly task: Task; readonly aborted: boolean } | null;
  /** The latest failure of each kind of task, until one of that kind succeeds. */
  readonly failures: Readonly<Partial<Record<Task["kind"], Failure>>>;
  /** The latest terms for which the data was rewound, cloned, or found to need a clone. */
  readonly repairs: { readonly rewound: number; readonly cloned: number; readonly needsClone: number };
  /** The latest epoch before which the data is known to have been copied aside. */
  readonly preservedEpoch: number;
  readonly hasMetLeader: boolean;
  readonly sent: { readonly report: string; readonly atMs: number; readonly sequence: number };
  /** What the node is doing and why, in one sentence. */
  readonly activity: string;
}

export interface Settings {
  readonly self: NodeId;
  /** Everyone in the manifest, this node included. Who votes now is in the data; `voter` is who should. */
  readonly members: readonly Member[];
  /** Given from the first forced flip of the sites on. */
  readonly epoch?: Epoch | undefined;
  /** They were rendered for this run of the agent, and are not left from before a reboot. */
  readonly areCurrent?: boolean;
  /** Set during the first deploy only, before any app can have written. */
  readonly bootstrapNode: NodeId | null;
  readonly leaseMs: number;
  readonly silenceMs: number;
  readonly stallMs: number;
  readonly policy: Policy;
}

export interface Policy {
  readonly autoFailover: boolean;
  readonly minimumStandbys: number;
  /** The manifest's. Orders override them. */
  readonly priorities: Readonly<Record<NodeId, number>>;
  /** There is a fence hook. */
  readonly fences: boolean;
}

export interface Member {
  readonly id: NodeId;
  readonly voter: boolean;
  readonly site?: string | undefined;
  /** No marker that still counts names it as a voter. */
  readonly secondary?: boolean | undefined;
}

export type Role = Follower | Candidate | Leader;

export interface Follower {
  readonly kind: "follower";
  /** Since when enough voters have been ready to elect this node. */
  readonly electableSinceMs: number | null;
  readonly successor: { readonly id: NodeId; readonly sinceMs: number } | null;
}

export interface Candidate {
  readonly kind: "candidate";
  readonly grounds: Grounds;
  readonly sinceMs: number;
}

export interface Leader {
  readonly kind: "leader";
  readonly voters: readonly NodeId[];
  readonly grounds: Grounds;
  readonly fenced: boolean;
  /** Null until the promotion is done. */
  readonly history: History | null;
  /** The latest marker, which names this term and its voters. */
  readonly marker: { readonly lsn: number; readonly acknowledged: boolean } | null;
  /** A majority has stored a marker of this term. */
  readonly established: boolean;
  readonly supportedAtMs: number;
  /** Since when too few standbys have been streaming for a commit to succeed. */
  readonly unreplicatedSinceMs: number | null;
  readonly checkpointed: boolean;
  readonly handover: { readonly to: NodeId; readonly stage: "checkpoint" | "ready" | "leaving" } | null;
}

export interface Postgres {
  /** A promotion was begun. Only a stop makes it a standby again. */
  readonly writable: boolean;
  /** A change failed halfway, so its settings are unknown. Only a stop cures that. */
  readonly spoiled: boolean;
  readonly admitsApps: boolean;
  /** The term whose primary it is set to stream from. */
  readonly streamTerm: number | null;
  /** It has had an upstream since it started. */
  readonly hasFollowed: boolean;
  readonly seal: Seal | null;
  readonly observation: Observation | null;
  /** When it started, or last gained or lost its upstream. */
  readonly upstreamChangedAtMs: number;
  readonly observedAtMs: number;
  /** When it last streamed or replayed anything. */
  readonly progressAtMs: number;
}

export interface Observation {
  /** False until it takes queries, which a standby may not for hours. Only `lsn` and `streaming` are known then, roughly and not always. */
  readonly open: boolean;
  readonly lsn: number | null;
  readonly streaming: boolean;
  /** The primary raised a limit such as `max_connections` above this standby's. */
  readonly replayPaused: boolean;
  /** The term and the voters in the last marker. */
  readonly markerTerm: number | null;
  readonly voters: readonly NodeId[];
  /** On a primary: who streams from it, and who has a usable slot of this term. */
  readonly standbys: readonly { readonly id: NodeId; readonly flushLsn: number; readonly replayLsn: number }[];
  readonly slots: readonly NodeId[];
}

export interface Peer {
  /** Null while the peer is known to be dead, or has not yet answered this run of the agent. */
  readonly report: Report | null;
  /** Which run of the peer's agent sent the report, and its number in that run. */
  readonly origin: { readonly boot: string; readonly sequence: number } | null;
  /** The report was written after this moment on our clock. */
  readonly heardAtMs: number;
  readonly inTouchSinceMs: number;
  readonly gone: boolean;
  /** How far its WAL reached when it last served, and when that was heard. */
  readonly served?: { readonly lsn: number; readonly atMs: number };
  /** The stamp to echo. */
  readonly stamp: Stamp | null;
}

export interface Failure {
  readonly cause: string;
  readonly atMs: number;
  readonly count: number;
}

export const FOLLOWER: Follower = { kind: "follower", electableSinceMs: null, successor: null };

export function initialState(
  settings: Settings,
  boot: Stamp,
  disk: Pick<NodeState, "vote" | "forcedLeader" | "lineage" | "orders">,
): NodeState {
  return {
    settings,
    boot,
    vote: disk.vote,
    forcedLeader: disk.forcedLeader,
    lineage: disk.lineage,
    orders: disk.orders,
    permittedAtMs: null,
    isUnhealthy: false,
    role: FOLLOWER,
    postgres: null,
    peers: {},
    diskAnsweredAtMs: boot.atMs,
    running: null,
    failures: {},
    repairs: { rewound: 0, cloned: 0, needsClone: 0 },
    preservedEpoch: 0,
    hasMetLeader: false,
    sent: { report: "", atMs: boot.atMs, sequence: 0 },
    activity: "Starting.",
  };
}

export function termOf(holder: { readonly vote: Vote | null }): number {
  return holder.vote?.term ?? 0;
}

export function changePostgres(state: NodeState, change: Partial<Postgres>): NodeState {
  return state.postgres ? { ...state, postgres: { ...state.postgres, ...change } } : state;
}

export function changeLeader(state: NodeState, change: Partial<Leader>): NodeState {
  return state.role.kind === "leader" ? { ...state, role: { ...state.role, ...change } } : state;
}
