// Faults at the level of hosts, under writes, with the real control plane. No acknowledged write may be lost, and the
// cluster must heal by itself after each round.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "../harness/index.ts";
import { Random } from "../simulator/world.ts";
import { Fleet } from "./fleet.ts";

const HOSTS = ["a", "b", "c", "d"];
const LAST_WORDS = `systemctl list-units --all --no-legend 'howdah-*'; cd /var/lib/howdah-host/deployments/*
tail -n 15 */output.log */logs/agent.log */logs/router.log || true`;

/** Each strikes one machine, and gives the function that ends the fault. */
const FAULTS = {
  async "power off"({ machine }) {
    await machine.powerOff();
    return () => machine.powerOn();
  },
  async reboot({ machine }) {
    const rebooted = machine.reboot();
    rebooted.catch(() => {});
    return () => rebooted;
  },
  async "partition from all"({ machine }) {
    await machine.drop('iifname "eth0"');
    return () => machine.drop();
  },
  async "partition from the hosts"({ fleet, machine }) {
    await machine.drop(`iifname "eth0" ip saddr != ${fleet.rack.address}`);
    return () => machine.drop();
  },
  async "disk wiped"({ machine }) {
    await machine.powerOff();
    await machine.wipeVolume();
    return () => machine.powerOn();
  },
};

/** What an operator may be doing when SSH is lost. Each may fail, and must then succeed when it is repeated. */
const OPERATIONS = {
  restart: () => [["restart", "shop"]],
  recreate: ({ node }) => [["node", "recreate", "shop", node.id]],
  drain: ({ machine }) => [
    ["host", "drain", machine.name],
    ["host", "undrain", machine.name],
  ],
};

export async function runHostChaos({ seed, faults, signal, report }) {
  const fleet = await Fleet.start(HOSTS);
  try {
    await fleet.add(...HOSTS);
    const app = await fleet.create("shop");
    const random = new Random(seed);
    let count = 0;
    while (count < faults && !signal?.aborted) {
      const [story, startedAtMs] = [[], performance.now()];
      const nodes = await fleet.healthy("shop");
      const play = random.chance(0.12) ? loseSsh : strike;
      await app
        .whileWriting(() => play({ fleet, app, random, nodes, story }))
        .catch(async (error) => {
          report(`Failed: ${story.join(", and ")}`);
          for (const machine of fleet.rack.machines)
            report(`${machine.name}:\n${await machine.sh(LAST_WORDS).catch(String)}`);
          throw error;
        });
      count += story.length;
      report(
        `${String(count).padStart(4)}  ${story.join(", and ")} (${((performance.now() - startedAtMs) / 1000).toFixed(1)} s)`,
      );
    }
    for (const node of await fleet.healthy("shop")) await assertHoldsAll(app, node);
    return { faults: count, acknowledged: app.acknowledged.length };
  } finally {
    await fleet.dispose();
  }
}

/** One fault, which apps must ride out; or several at once, after which the cluster must heal. */
async function strike({ fleet, app, random, nodes, story }) {
  const [first, ...others] = random.chance(0.7) ? nodes : nodes.toReversed();
  const victims = [first, ...others.slice(0, random.pick([0, 0, 1, 2]))];
  const endings = [];
  for (const node of victims) {
    // With two disks wiped, or one while the others are down, a majority may rightly have lost a write.
    const name = random.pick(Object.keys(FAULTS).filter((each) => victims.length === 1 || each !== "disk wiped"));
    const machine = fleet.machineOf(node);
    story.push(`${name} at ${machine.name}${node === nodes[0] ? " (primary)" : ""}`);
    endings.push(await FAULTS[name]({ fleet, machine }));
    if (victims.length > 1) await sleep(random.scale(5, 3000));
  }
  const written = app.acknowledged.length;
  if (victims.length === 1) await eventually("writes during the fault", () => app.acknowledged.length > written + 5);
  // Some faults end before anyone has noticed them, and some outlast an election.
  await sleep(random.scale(50, 6000));
  await Promise.all(endings.map((end) => end()));
  await fleet.healthy("shop");
  for (const { address } of fleet.rack.machines) await assertLeadsToPrimary(app, address);
}

/** Health looks at one router, and the app may never have needed the others. */
function assertLeadsToPrimary(app, address) {
  const uri = app.credentials.uri.replace(/@[^/]*:/, `@${address}:`);
  const ask = () => app.sql("select not pg_is_in_recovery() as leads", uri);
  return eventually(`${address} to lead to the primary`, () =>
    ask().then(
      ([{ leads }]) => leads,
      () => false,
    ),
  );
}

async function loseSsh({ fleet, random, nodes, story }) {
  const node = random.pick(nodes);
  const name = random.pick(Object.keys(OPERATIONS));
  const [command, ...afterwards] = OPERATIONS[name]({ node, machine: fleet.machineOf(node) });
  const victim = random.pick(fleet.rack.machines);
  // Some outages are shorter than the control plane's patience, and some longer.
  const outageMs = random.pick([1000, 5000, 20_000]);
  story.push(`SSH lost at ${victim.name} for ${outageMs / 1000} s during a ${name} of ${fleet.machineOf(node).name}`);
  for (const each of HOSTS) await fleet.inReach(each);

  const running = fleet.howdah.run(...command);
  await sleep(random.between(500, 5000));
  await victim.drop("tcp dport 22");
  await sleep(outageMs);
  await victim.drop();
  if ((await running).code !== 0) {
    await fleet.inReach(victim.name);
    await fleet.howdah.succeed(...command);
  }
  for (const each of afterwards) await fleet.howdah.succeed(...each);
  assert.equal((await fleet.healthy("shop")).length, nodes.length);
}

function assertHoldsAll(app, { id, host, port }) {
  const uri = app.credentials.uri.replace(/@[^/]*/, `@${host}:${port}`);
  return eventually(`${id} to hold every acknowledged write`, async () => {
    const held = new Set((await app.sql("select id from orders", uri)).map((row) => row.id));
    return app.acknowledged.every((each) => held.has(each));
  });
}
