// Kills one part at one step of an upgrade, under writes. Wherever the blow lands, the instance must end whole.
import { readdir } from "node:fs/promises";
import { dirname } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { countMissing, startWriter, TABLE } from "../../packages/cli/src/demo/writer.ts";
import { signalProcess } from "../../packages/host/src/index.ts";
import { platformFor } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah, planNamed, query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { processesIn } from "../harness/processes.ts";
import { majorAt, watching } from "./instance.ts";

const majors = await twoMajors();
export const [from, to] = [majors.older.major, majors.newer.major];

export const BEFORE_OPENING = [
  "Copying the primary",
  "Stopping the nodes",
  "Running pg_upgrade",
  "Starting PostgreSQL",
];
export const AFTER_OPENING = ["Letting apps in", "Gathering statistics", "Removing the data"];

const UNBLOCK_EARLY = `
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/pg_guard?/unblock_bootstrap_major_upgrade?
  value: true`;

const plan = (name, template, nodes, ops_files = []) => planNamed(name, { template, values: { nodes }, ops_files });

const isPgUpgrade = ({ command }) => command.includes("/pg_upgrade --link");

export function useUpgrades() {
  let howdah: Howdah;
  let current: { plan: string; id: string; uri: string } | null = null;
  let created = 0;

  beforeAll(async () => {
    const plans = [
      plan("single", "postgresql-single", 1),
      plan("cluster", "postgresql-cluster", 3),
      plan("early", "postgresql-cluster", 3, ["unblock-early"]),
    ];
    howdah = await createHowdah({ env: majors.env, config: { plans, template_dirs: ["templates"] } });
    await howdah.writeFile("templates/ops/unblock-early.yml", UNBLOCK_EARLY);
    await howdah.up();
  });
  afterAll(() => howdah?.dispose());

  /** One that was rolled back serves the next case, which shows that it can still be upgraded. */
  async function onOldMajor(platform, plan) {
    if (current?.plan === plan && (await watching(howdah, current.id).read()).version === from) return current;
    if (current) await platform.succeed(current.id, platform.deprovision(current.id));
    const id = `shop-${++created}`;
    await platform.succeed(id, platform.provision(id, { plan_id: plan, parameters: { version: from } }));
    current = { plan, id, uri: await platform.uri(id) };
    await query(current.uri, TABLE);
    return current;
  }

  /** The agent, PostgreSQL, and whatever works on the node's disk. */
  async function killNode({ data_dir }) {
    for (const each of await processesIn(dirname(dirname(data_dir)))) signalProcess(each, "SIGKILL");
  }

  /** Gives the major that the instance has ended on. */
  return async function upgradeAndKill(plan, victim: "worker" | "primary" | "standby", step: string) {
    const platform = await platformFor(howdah);
    const { id, uri } = await onOldMajor(platform, plan);
    const instance = watching(howdah, id);
    const { nodes, primary } = await instance.read("/status");
    const writer = startWriter([uri]);
    let ended: { state: string; steps: string[]; description: string };
    try {
      await writer.writes(10);
      const accepted = await platform.update(id, { parameters: { version: to } });
      await instance.reach(accepted.body.operation, new RegExp(`^${step}`));
      if (step === "Running pg_upgrade")
        await eventually("pg_upgrade", async () => (await howdah.processes()).some(isPgUpgrade));
      if (victim === "worker") {
        await howdah.kill();
        await howdah.up();
      } else {
        await killNode(nodes.find((node) => (node.id === primary) === (victim === "primary")));
      }
      ended = await instance.end(accepted.body.operation);
      await eventually("the instance to be healthy", async () => (await instance.read("/status")).healthy);
      await writer.writes(10);
    } finally {
      await writer.stop();
    }

    const story = [...ended.steps, ended.description].join("\n");
    const hasOpened = ended.steps.some((each) => each.startsWith("Letting apps in"));
    const major = await majorAt(uri);
    expect(await countMissing(uri, writer.acknowledged), story).toBe(0);
    expect([major, ended.state], story).toEqual(hasOpened ? [to, "succeeded"] : [from, "failed"]);
    expect(await instance.read(), story).toMatchObject({ version: major, state: "provisioned" });

    // A follow-up task that the blow has cut short is left for the next update.
    const again = await platform.update(id, {});
    if (again.status !== 200) await platform.succeed(id, again);
    for (const { data_dir } of (await instance.read("/status")).nodes) {
      const kept = (await readdir(dirname(data_dir))).filter((name) => /postgresql|upgrad/.test(name));
      expect(kept.sort(), story).toEqual([`postgresql${major}`, `postgresql${major}-locks`]);
    }
    return major;
  };
}
