// What is wrong, judged from what one node sees.

import { describeHookRun, type HookRun, type NotificationLevel } from "@howdah/contracts";
import { isMajority, marginOf } from "@howdah/quorum";
import type { Company } from "./speaker.ts";

export interface View extends Company {
  term: number;
  members: readonly string[];
  /** The members that should vote, which those of a secondary site do not. */
  electorate: readonly string[];
  /** The peers that it hears. */
  heard: readonly string[];
  /** The leader is open to apps. */
  served: boolean;
  /** Why not, or what this node is doing about it. */
  activity: string;
  /** Why the policy holds an election back, while it does. */
  withheld: string | null;
  /** Null unless this node is the serving primary. */
  leadership: Leadership | null;
  /** Null while this node's own volume has room. */
  volumeProblem: string | null;
  /** This node's hooks whose latest run has failed. */
  failedHooks: readonly HookRun[];
}

export interface Leadership {
  voters: readonly string[];
  /** The standbys that should stream and do not, each with the reason. */
  lost: readonly { id: string; reason: string }[];
  minimumStandbys: number;
  archivingProblem: string | null;
  parachuteProblem: string | null;
}

interface Kind {
  level: NotificationLevel;
  /** Each node judges this of itself. Of the others, only a serving primary can tell that they are over. */
  own?: true;
  /** Troubles that share this take turns without resetting the time that they have lasted. */
  clock?: string;
  /** It is told without grace. */
  urgent?: true;
  summary(node: string | null): string;
  allClear(node: string | null): string;
}

const SERVES_AGAIN = (): string => "A primary serves again.";

const TROUBLES = {
  primary_blocked: {
    level: "SEVERE",
    clock: "outage",
    summary: (node) => `The primary ${node} is blocked, and keeps apps out.`,
    allClear: SERVES_AGAIN,
  },
  no_primary: { level: "SEVERE", clock: "outage", summary: () => "No primary is in sight.", allClear: SERVES_AGAIN },
  failover_withheld: {
    level: "SEVERE",
    clock: "outage",
    summary: () => "The primary is lost, and the policy holds a failover back.",
    allClear: SERVES_AGAIN,
  },
  standby_lost: {
    level: "WARNING",
    summary: (node) => `The standby ${node} is lost.`,
    allClear: (node) => `${node} is no longer missing.`,
  },
  too_few_nodes: {
    level: "WARNING",
    summary: () => "Too few nodes are left for a failover.",
    allClear: () => "There are enough nodes again.",
  },
  archiving_failing: {
    level: "SEVERE",
    summary: () => "WAL archiving fails.",
    allClear: () => "WAL archiving no longer fails.",
  },
  parachute_open: {
    level: "SEVERE",
    urgent: true,
    summary: () => "The parachute is open: apps cannot write.",
    allClear: () => "The parachute has lifted: apps may write.",
  },
  volume_nearly_full: {
    level: "WARNING",
    own: true,
    summary: (node) => `The volume of ${node} is nearly full.`,
    allClear: (node) => `The volume of ${node} is no longer nearly full.`,
  },
  fence_failed: {
    level: "SEVERE",
    own: true,
    urgent: true,
    summary: (node) => `The fence has failed, so ${node} was not promoted.`,
    allClear: (node) => `${node} no longer reports a failed fence.`,
  },
  hook_failed: {
    level: "WARNING",
    own: true,
    urgent: true,
    summary: (node) => `A hook has failed on ${node}.`,
    allClear: (node) => `${node} no longer reports that hook as failed.`,
  },
  health_check_failing: {
    level: "WARNING",
    own: true,
    summary: (node) => `The health check fails on ${node}.`,
    allClear: (node) => `The health check no longer fails on ${node}.`,
  },
} satisfies Record<string, Kind>;

export interface Trouble {
  /** Tells it from every other trouble that can be at the same time. */
  topic: string;
  event: keyof typeof TROUBLES;
  node: string | null;
  detail: string;
}

/** Undefined for an event that only a later release knows. */
export function kindOf(event: Trouble["event"]): Kind;
export function kindOf(event: string): Kind | undefined;
export function kindOf(event: string): Kind | undefined {
  const kinds: Record<string, Kind> = TROUBLES;
  return kinds[event];
}

export function findTroubles(view: View): Trouble[] {
  const { self, leadership, volumeProblem, failedHooks } = view;
  return [
    ...(leadership ? troublesOfPrimary(leadership) : outage(view)),
    ...(volumeProblem ? [trouble("volume_nearly_full", self, volumeProblem)] : []),
    ...failedHooks.map((run) => hookTrouble(self, run)),
  ];
}

function outage({ self, leader, served, companions, members, electorate, heard, activity, withheld }: View): Trouble[] {
  if (leader !== null) return served ? [] : [trouble("primary_blocked", leader, activity)];
  if (companions.some(({ seesPrimary }) => seesPrimary)) return [];
  if (withheld !== null) return [trouble("failover_withheld", null, withheld)];
  const silent = members.filter((id) => id !== self && !heard.includes(id));
  const isMinority = !isMajority(electorate, (id) => !silent.includes(id));
  const sentences = [
    silent.length > 0 && `${self} does not hear ${silent.join(", ")}.`,
    isMinority && "Too few nodes are left for an election, unless it is this side that is cut off.",
    `It says: ${activity}`,
  ];
  return [trouble("no_primary", null, sentences.filter(Boolean).join(" "))];
}

function troublesOfPrimary(leadership: Leadership): Trouble[] {
  const { lost, archivingProblem, parachuteProblem } = leadership;
  const shortage = describeShortage(leadership);
  return [
    ...lost.map(({ id, reason }) => trouble("standby_lost", id, reason)),
    ...(shortage ? [trouble("too_few_nodes", null, shortage)] : []),
    ...(archivingProblem ? [trouble("archiving_failing", null, archivingProblem)] : []),
    ...(parachuteProblem ? [trouble("parachute_open", null, parachuteProblem)] : []),
  ];
}

/** Null while all voters work, or the loss of the primary would still end in a failover. */
function describeShortage({ voters, lost, minimumStandbys }: Leadership): string | null {
  const works = (voter: string): boolean => !lost.some(({ id }) => id === voter);
  const left = voters.filter(works).length;
  if (left === voters.length) return null;
  const count = `${left} of ${voters.length} voting nodes work.`;
  if (marginOf(voters, works) < 1) return `${count} If one more is lost, the cluster stops serving.`;
  return left - 2 < minimumStandbys ? `${count} A failover would leave fewer than minimum_standbys.` : null;
}

function hookTrouble(self: string, run: HookRun): Trouble {
  const detail = `${describeHookRun(run)} "howdah hooks" shows what it printed.`;
  if (run.hook === "fence") return trouble("fence_failed", self, detail);
  if (run.hook === "health_check") return trouble("health_check_failing", self, detail);
  return { ...trouble("hook_failed", self, detail), topic: `hook_failed/${self}/${run.hook}` };
}

function trouble(event: Trouble["event"], node: string | null, detail: string): Trouble {
  return { topic: node === null ? event : `${event}/${node}`, event, node, detail };
}
