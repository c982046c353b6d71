// The agent's senses: the clock, PostgreSQL and the disk. Each has a loop of its own, so that one can hang alone.

import { join } from "node:path";
import { SAMPLE_INTERVAL_S } from "@howdah/contracts";
import { servesApp, signalBackend, trimLog } from "@howdah/host";
import type { Agent } from "./agent.ts";
import { endAppSessions, endOrphanedSessions, endQueriesThatHoldUpReplay } from "./apps/sessions.ts";
import { peersOf } from "./config.ts";
import { heardPeers, heartbeatMs, type NodeState, reportOf } from "./election/index.ts";
import { probeDisk } from "./locks.ts";
import { observer } from "./postgres/observe.ts";
import { POSTGRES_LOG } from "./postgres/postmaster.ts";
import { REPLICATION_ROLE } from "./postgres/roles.ts";
import type { Server } from "./postgres/server.ts";

export const AGENT_LOG = "agent.log";

const TIDY_MS = 10_000;
const SETTINGS_MS = 1000;
const SLOTS_MS = 1000;
/** Of the disk probe, which makes it twice `stall_ms`. */
const HUNG_ROUNDS = 8;

export function watch(agent: Agent): void {
  const beatMs = (): number => heartbeatMs(agent.state);
  const { stallMs } = agent.state.settings;
  const untilBeatMs = (): number => Math.max(agent.state.sent.atMs + beatMs() - performance.now(), beatMs() / 4);
  repeatEagerly(agent, { quickestMs: () => 50, slowestMs: untilBeatMs }, async () => tick(agent));
  const lookMs = (): number => Math.min(4 * beatMs(), stallMs / 5);
  repeatEagerly(agent, { quickestMs: () => quickestLookMs(agent.state), slowestMs: lookMs }, postgresWatcher(agent));
  const restartIfHung = hangWatcher(agent);
  repeatEvery(agent, stallMs / 4, async () => {
    await probeDisk(agent.node.config.locks_dir).finally(() => agent.dispatch({ kind: "disk-answered" }));
    restartIfHung().catch(() => {});
  });
  agent.parachute.notice();
  agent.events.on("change", () => agent.parachute.notice());
  agent.notifier.start();
  repeatEvery(agent, TIDY_MS, () => tidy(agent));
  repeatEvery(agent, TIDY_MS, () => agent.logins.review());
  repeatEvery(agent, TIDY_MS, () => agent.logins.prepareNewDatabases());
  repeatEvery(agent, SETTINGS_MS, settingsWatcher(agent));
  repeatEvery(agent, SLOTS_MS, () => agent.slots.tick());
  repeatEvery(agent, SAMPLE_INTERVAL_S * 1000, () => agent.sampler.record());
}

/** Looking costs the CPU that an election needs. Apps wait on only one look: a new primary's, at its standbys. */
function quickestLookMs({ role, running }: NodeState): number {
  if (running) return 200;
  return role.kind === "leader" && !role.established ? 5 : 40;
}

function tick(agent: Agent): void {
  agent.dispatch({ kind: "tick" });
  for (const { id } of peersOf(agent.node.config)) {
    if (!reportOf(agent.state, id, performance.now())) agent.peers.renew(id);
  }
}

function postgresWatcher(agent: Agent): () => Promise<void> {
  let watched: { server: Server; observe: ReturnType<typeof observer>; commitsWaitSinceMs: number | null } | null =
    null;
  return async () => {
    const { server } = agent.node;
    if (watched?.server !== server) agent.conditions.set("queries", "problem", null);
    if (!server) return;
    if (watched?.server !== server) watched = { server, observe: observer(server), commitsWaitSinceMs: null };
    // A question to a server that hangs ends when that server is stopped.
    const { observation, refusal } = await watched.observe();
    if (agent.node.server !== server) return;
    agent.conditions.set("queries", server.part.voters ? "problem" : "warning", refusal?.text ?? null);
    // A standby that goes on refusing is restarted like one that hangs, which costs no write.
    if (refusal && !server.part.voters) return;
    agent.dispatch({ kind: "postgres-observed", observation });
    if (refusal?.holderPid) makeWayForStandbys(agent, server, refusal.holderPid);

    // An app that was logging in just as apps were shut out shows up only now.
    const shutsOut = observation.open && !server.part.admitsApps;
    const commitsWait = shutsOut && (await endAppSessions(await server.session())) > 0;
    const nowMs = performance.now();
    watched.commitsWaitSinceMs = commitsWait ? (watched.commitsWaitSinceMs ?? nowMs) : null;
    if (nowMs - (watched.commitsWaitSinceMs ?? nowMs) <= agent.state.settings.stallMs) return;
    agent.record("Restarting PostgreSQL, so that clients whose commits lack a majority stop waiting.");
    await server.postmaster.stop(0);
  };
}

/** For logins that pass no router. It asks nothing of an idle primary. */
function settingsWatcher(agent: Agent): () => Promise<void> {
  let seenLsn: number | null | undefined;
  return async () => {
    const lsn = agent.state.postgres?.observation?.lsn;
    if (lsn === seenLsn || !agent.serves()) return;
    await agent.logins.passOnSettings();
    seenLsn = lsn;
  };
}

/** A full lock table keeps standbys from logging in too, which would stall every rollout and repair. */
function makeWayForStandbys(agent: Agent, { postmaster }: Server, holderPid: number): void {
  const children = [...postmaster.children()];
  const senders = children.filter(({ title }) => title.includes(` walsender ${REPLICATION_ROLE} `));
  const holder = children.find((child) => child.pid === holderPid && servesApp(child));
  if (!holder || senders.length >= heardPeers(agent.state, performance.now()).length) return;
  agent.record(`Ending the session with pid ${holderPid}: its locks keep a standby from connecting.`);
  signalBackend(holder, "SIGTERM");
}

/**
 * A primary that hangs steps down, but a standby or a single node would hang for ever. It counts its own rounds, not the
 * time, since an agent that was frozen with its PostgreSQL has seen nothing hang.
 */
function hangWatcher(agent: Agent): () => Promise<void> {
  let seen = { observedAtMs: 0, rounds: 0 };
  return async () => {
    const { server } = agent.node;
    const observedAtMs = agent.state.postgres?.observedAtMs ?? 0;
    seen = { observedAtMs, rounds: server && observedAtMs === seen.observedAtMs ? seen.rounds + 1 : 0 };
    if (seen.rounds < HUNG_ROUNDS) return;
    seen.rounds = 0;
    agent.record("Restarting PostgreSQL, which does not answer although its disk does.");
    await server?.postmaster.stop(0);
  };
}

async function tidy(agent: Pick<Agent, "node" | "state" | "hooks" | "parachute" | "record">): Promise<void> {
  const { node, state, hooks } = agent;
  for (const log of [AGENT_LOG, POSTGRES_LOG]) await trimLog(join(node.config.log_dir, log));
  await hooks.lookForPrograms();
  if (!node.server || !state.postgres?.observation?.open) return;
  const session = await node.server.session();
  await endOrphanedSessions(session);
  if (agent.parachute.status().problem && (await endQueriesThatHoldUpReplay(session)) > 0)
    agent.record("Ended the queries that held up replay, since the volume is nearly full.");
}

interface Pace {
  quickestMs(): number;
  slowestMs(): number;
}

/** Repeats quickly after each change, and ever more slowly while nothing happens. */
function repeatEagerly(agent: Agent, { quickestMs, slowestMs }: Pace, work: () => Promise<void>): void {
  let changedAtMs = performance.now();
  let timer: NodeJS.Timeout | null = null;
  let dueAtMs = 0;
  const schedule = (): void => {
    const delayMs = Math.min(Math.max((performance.now() - changedAtMs) / 15, quickestMs()), slowestMs());
    dueAtMs = performance.now() + delayMs;
    timer = setTimeout(() => {
      timer = null;
      if (!agent.closed) work().then(schedule, schedule);
    }, delayMs);
  };
  agent.events.on("change", () => {
    changedAtMs = performance.now();
    if (timer === null || dueAtMs <= changedAtMs + quickestMs()) return;
    clearTimeout(timer);
    schedule();
  });
  schedule();
}

/** A failure needs no handling here: what matters is noticed by the lack of an answer. */
function repeatEvery(agent: Agent, intervalMs: number, work: () => Promise<void>): void {
  const schedule = (): void => void setTimeout(() => agent.closed || work().then(schedule, schedule), intervalMs);
  schedule();
}
