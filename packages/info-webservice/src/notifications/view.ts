// Reads what the agent knows anyway. It asks neither PostgreSQL nor the disk.
import { hasFailed } from "@howdah/contracts";
import type { AgentView } from "../agent-view.ts";
import type { Archiver } from "../archive/archiver.ts";
import { guardObjection, leaderInSight, type NodeState, reportOf, termOf } from "../election/index.ts";
import type { Hooks } from "../hooks/hooks.ts";
import { describePolicy } from "../orders.ts";
import type { Parachute } from "../parachute/parachute.ts";
import type { Companion } from "./speaker.ts";
import type { Leadership, View } from "./troubles.ts";

export interface ObservedAgent extends Pick<AgentView, "state" | "serves"> {
  archiver: Pick<Archiver, "status">;
  parachute: Pick<Parachute, "status">;
  hooks: Pick<Hooks, "latest">;
}

export function viewOf(agent: ObservedAgent, companions: readonly Companion[]): View {
  const { state } = agent;
  const { role, settings } = state;
  const nowMs = performance.now();
  const disk = agent.parachute.status();
  const serves = agent.serves();
  return {
    self: settings.self,
    leader: leaderSeenBy(state),
    companions,
    term: termOf(state),
    members: settings.members.map(({ id }) => id),
    electorate: settings.members.filter(({ voter }) => voter).map(({ id }) => id),
    heard: heardBy(state),
    served: role.kind === "leader" ? serves : (leaderInSight(state, nowMs)?.lead.serving ?? false),
    activity: (role.kind === "leader" && guardObjection(state, role, nowMs)) || state.activity,
    withheld: describePolicy(state, nowMs).withheld,
    leadership: serves && role.kind === "leader" ? leadershipOf(agent, role.voters) : null,
    volumeProblem: disk.parachute ? null : disk.problem,
    failedHooks: agent.hooks.latest().filter(hasFailed),
  };
}

export function leaderSeenBy(state: NodeState): string | null {
  return state.role.kind === "leader" ? state.settings.self : (leaderInSight(state, performance.now())?.id ?? null);
}

export function heardBy(state: NodeState): string[] {
  return state.settings.members.map(({ id }) => id).filter((id) => reportOf(state, id, performance.now()));
}

function leadershipOf(
  { state, archiver, parachute }: Pick<ObservedAgent, "state" | "archiver" | "parachute">,
  voters: readonly string[],
): Leadership {
  const { self, members } = state.settings;
  const streaming = state.postgres?.observation?.standbys.map(({ id }) => id) ?? [];
  const lost = members.flatMap(({ id }) => {
    if (id === self) return [];
    const report = reportOf(state, id, performance.now());
    if (!report) return { id, reason: `Its agent does not answer the primary, ${self}.` };
    const isJoining = report.dataTerm === null && !voters.includes(id);
    if (isJoining || streaming.includes(id)) return [];
    return { id, reason: `It does not stream from the primary, ${self}. "howdah history" shows what it is doing.` };
  });
  const [archiving, disk] = [archiver.status(), parachute.status()];
  return {
    voters,
    lost,
    minimumStandbys: state.settings.policy.minimumStandbys,
    archivingProblem: archiving?.failing ? archiving.problem : null,
    parachuteProblem: disk.parachute ? disk.problem : null,
  };
}
