import type { AgentConfig, AgentStatus } from "@howdah/contracts";
import { formatLsn } from "@howdah/host";
import type { Agent } from "../agent.ts";
import { isReplica } from "../agent-view.ts";
import { memberOf } from "../config.ts";
import { inspectDisk } from "../data/inspect.ts";
import {
  grantsPreVote,
  guardObjection,
  isSupported,
  leaderInSight,
  type NodeState,
  type Observation,
  standbyObjection,
  streamsClosed,
} from "../election/index.ts";
import { describePolicy } from "../orders.ts";

const SLOW_TASKS = ["initialize", "start", "measure", "preserve", "rewind", "clone", "checkpoint", "fence"];

export function describeNode(agent: Agent): AgentStatus {
  const { state, node } = agent;
  const { role, postgres, settings } = state;
  const nowMs = performance.now();
  const observation = postgres?.observation;
  const leader = leaderInSight(state, nowMs);
  const blocked = !(agent.serves() || isReplica(agent));
  const lsn = postgres?.seal?.position.lsn ?? (observation?.open ? observation.lsn : null);
  return {
    id: settings.self,
    node_ip: memberOf(node.config, settings.self).host,
    mode: role.kind === "leader" ? "master" : "standby",
    status: observation?.open ? "running" : postgres ? "starting" : "stopped",
    blocked,
    blocked_reason: blocked ? (role.kind === "leader" && guardObjection(state, role, nowMs)) || state.activity : null,
    upstream_node_id: state.vote?.upstream ?? state.forcedLeader,
    failover_in_progress: role.kind === "leader" ? !role.established : !leader || grantsPreVote(state, nowMs),
    master_in_majority_partition: role.kind === "leader" ? isSupported(state, role, nowMs) : !!leader?.lead.supported,
    term: state.vote?.term ?? null,
    activity: state.activity,
    busy: SLOW_TASKS.includes(state.running?.task.kind ?? ""),
    failure: agent.refusal === null ? worstFailure(state) : { task: "reload", cause: agent.refusal, count: 1 },
    has_data: state.lineage !== null,
    data_term: postgres?.seal?.position.term ?? observation?.markerTerm ?? null,
    lsn: lsn === null ? null : formatLsn(lsn),
    streaming: observation?.streaming ?? false,
    closed_to_reads: streamsClosed(state, nowMs),
    voters: role.kind === "leader" && role.marker?.acknowledged ? [...role.voters] : null,
    members: [...settings.members],
    standbys: observation ? describeStandbys(state, observation, nowMs) : [],
    primary_sighting: lastSighting(state, nowMs),
    disk: agent.parachute.status(),
    postgres_pid: node.server?.postmaster.pid ?? null,
    archiving: agent.archiver.status(),
    policy: describePolicy(state, nowMs),
    hooks: agent.hooks.latest(),
    hook_problems: agent.hooks.problems,
    problems: agent.conditions.list("problem"),
    warnings: agent.conditions.list("warning"),
    slots: agent.slots.status(),
    config_digest: agent.digest,
  };
}

export async function describeHeldNode(config: AgentConfig): Promise<AgentStatus> {
  const { vote, has_data } = await inspectDisk(config);
  const activity = "An operation holds this node, so PostgreSQL is down.";
  return {
    id: config.node_id,
    node_ip: memberOf(config, config.node_id).host,
    mode: "standby",
    status: "stopped",
    blocked: true,
    blocked_reason: activity,
    upstream_node_id: vote.upstream,
    failover_in_progress: false,
    master_in_majority_partition: false,
    term: vote.term || null,
    activity,
    busy: false,
    failure: null,
    has_data,
    data_term: null,
    lsn: null,
    streaming: false,
    voters: null,
    members: config.members.map(({ id, voter }) => ({ id, voter })),
    standbys: [],
    disk: { used_bytes: null, size_bytes: null, limit_bytes: null, parachute: null, problem: null },
    postgres_pid: null,
    config_digest: config.digest,
  };
}

/** The primary that a majority names, as far as this node knows. */
export function describeMaster(agent: Agent): { id: string; node_ip: string } | "No Quorum" {
  const leader = leaderInSight(agent.state, performance.now());
  const id = agent.serves() ? agent.state.settings.self : leader?.lead.serving && leader.id;
  return id ? { id, node_ip: memberOf(agent.node.config, id).host } : "No Quorum";
}

export function describeReplication(agent: Agent): object {
  const { mode, upstream_node_id, term, data_term, lsn, streaming, standbys } = describeNode(agent);
  return { pg_mode: mode, upstream_node_id, term, data_term, lsn, streaming, standbys };
}

function describeStandbys(state: NodeState, { standbys, lsn }: Observation, nowMs: number): AgentStatus["standbys"] {
  return standbys
    .filter(({ id }) => state.settings.members.some((member) => member.id === id))
    .map(({ id, replayLsn }) => ({
      id,
      lag_bytes: Math.max(0, (lsn ?? 0) - replayLsn),
      caught_up: standbyObjection(state, id, nowMs) === null,
    }));
}

function lastSighting({ peers }: NodeState, nowMs: number): AgentStatus["primary_sighting"] {
  const sightings = Object.values(peers).flatMap(({ served }) => served ?? []);
  const [latest] = sightings.sort((a, b) => b.atMs - a.atMs);
  return latest && { lsn: formatLsn(latest.lsn), at: new Date(Date.now() - (nowMs - latest.atMs)).toISOString() };
}

function worstFailure({ failures }: NodeState): AgentStatus["failure"] {
  const all = Object.entries(failures).map(([task, { cause, count }]) => ({ task, cause, count }));
  return all.sort((a, b) => b.count - a.count)[0] ?? null;
}
