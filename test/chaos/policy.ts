// Faults under an operator's policy. Each round checks what the policy promises, and takes the policy back.
import { setTimeout as sleep } from "node:timers/promises";
import { failOver, setPaused, setPriority } from "../../packages/deployer/src/cluster/orders.ts";
import type { Lab, LabNode, Writers } from "../lab/index.ts";
import type { Random } from "../simulator/world.ts";

export interface PolicyRound {
  lab: Lab;
  writers: Writers;
  random: Random;
  primary: LabNode;
  others: LabNode[];
  /** Takes the primary away, in one of the ways that leave its data whole. */
  strike(): Promise<void>;
}

const PROMOTED = /promoting, still blocked/;

export const POLICY_ROUNDS: Record<string, (round: PolicyRound) => Promise<void>> = {
  async "priority 0"({ lab, writers, random, others, strike }) {
    const barred = random.pick(others);
    await setPriority(lab, { id: barred.id, value: 0, configured: [] });
    const since = new Date();
    // Then it is likely to be the furthest.
    if (lab.nodes.length === 3 && random.chance(0.6))
      await lagBehind(
        others.filter((node) => node !== barred),
        writers,
        strike,
      );
    else await strike();
    await writers.progress();
    await lab.restore();
    await lab.healthy();
    await assertNever([barred], since, /Unblocking/, "has served with priority 0");
    await setPriority(lab, { id: barred.id, value: null, configured: [] });
  },

  async pause(round) {
    await setPaused(round.lab, true);
    await strikeWithoutFailover(round, "was promoted while failover was paused");
    await setPaused(round.lab, false);
  },

  async "failing fence"({ lab, random, others, strike }) {
    await setFence(lab, ["/bin/false"]);
    const since = new Date();
    await strike();
    await sleep(random.between(2000, 4000));
    await lab.restore();
    await lab.healthy();
    await assertNever(others, since, PROMOTED, "was promoted although its fence fails");
    await setFence(lab, null);
  },

  async "failover by hand"({ lab, writers, primary }) {
    await setFence(lab, ["/bin/true"]);
    await setPaused(lab, true);
    await primary.kill();
    await failOver(lab);
    await writers.progress();
    await setPaused(lab, false);
    await setFence(lab, null);
  },

  async "auto_failover off"(round) {
    await setGuard(round.lab, { auto_failover: false });
    await strikeWithoutFailover(round, "was promoted although auto_failover is off");
    // A frozen node could not take the setting back.
    await round.lab.restore();
    await round.lab.healthy();
    await setGuard(round.lab, { auto_failover: true });
  },

  async minimum_standbys({ lab, writers, random, primary, others }) {
    await setGuard(lab, { minimum_standbys: others.length });
    const since = new Date();
    // A former primary that still answers would count as a standby.
    await primary.kill();
    await sleep(random.between(2000, 4000));
    await assertNever(others, since, PROMOTED, "was promoted with too few standbys");
    await primary.start();
    await writers.progress();
    await setGuard(lab, { minimum_standbys: 0 });
  },
};

async function strikeWithoutFailover({ lab, random, others, strike }: PolicyRound, offence: string): Promise<void> {
  const since = new Date();
  await strike();
  await sleep(random.between(2000, 4000));
  if (random.chance(0.5)) {
    await lab.restore();
    await lab.healthy();
  }
  await assertNever(others, since, PROMOTED, offence);
}

async function lagBehind(nodes: LabNode[], writers: Writers, strike: () => Promise<void>): Promise<void> {
  await Promise.all(nodes.map((node) => node.kill()));
  await writers.progress();
  await strike();
  await Promise.all(nodes.map((node) => node.start()));
}

function setGuard(lab: Lab, settings: Lab["options"]["guard"]): Promise<void> {
  lab.options.guard = { ...lab.options.guard, ...settings };
  return lab.publish();
}

function setFence(lab: Lab, command: string[] | null): Promise<void> {
  lab.options.hooks = command ? { fence: { command } } : {};
  return lab.publish();
}

async function assertNever(nodes: LabNode[], since: Date, decision: RegExp, offence: string): Promise<void> {
  for (const node of nodes) {
    const decisions = await node.decisions(since);
    if (decision.test(decisions)) throw new Error(`${node.id} ${offence}:\n${decisions}`);
  }
}
