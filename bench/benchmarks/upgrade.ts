import { rm } from "node:fs/promises";
import { dirname } from "node:path";
import { TABLE } from "../../packages/cli/src/demo/writer.ts";
import { bindingDetails } from "../../packages/contracts/src/index.ts";
import { type Howdah, planNamed, query } from "../../test/harness/index.ts";
import { type Majors, twoMajors } from "../../test/harness/majors.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, MEGABYTES_PER_SCALE } from "../pgbench.ts";
import type { Result } from "../report.ts";
import { stopEverythingIn } from "../scratch.ts";
import { INSTANCE } from "../systems/howdah.ts";
import { startOldMajor } from "../systems/pg-upgrade.ts";
import { type Round, underWrites } from "../updates/under-writes.ts";

const UNBLOCK_EARLY = `
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/pg_guard?/unblock_bootstrap_major_upgrade?
  value: true`;

interface Setting {
  howdah: Howdah;
  majors: Majors;
  scale: number;
}

export async function upgrade(howdah: Howdah, { rounds, megabytes = 1000 }: Options): Promise<Result[]> {
  const setting = { howdah, majors: await twoMajors(), scale: Math.round(megabytes / MEGABYTES_PER_SCALE) };
  const opsFile = await howdah.writeFile("templates/ops/unblock-early.yml", UNBLOCK_EARLY);
  const plans = [planOf("default", []), planOf("early", ["unblock-early"])];
  const config = { template_dirs: [dirname(dirname(opsFile))], plans, backups: { every_hours: null } };
  await howdah.up({ config, env: setting.majors.env });

  const [byDefault, early, byHand]: [Round[], Round[], Round[]] = [[], [], []];
  for (let round = 1; round <= rounds; round++) {
    byDefault.push(await upgradeCluster(setting, "default"));
    byHand.push(await upgradeByHand(setting));
    early.push(await upgradeCluster(setting, "early"));
  }
  const gaps = (all: Round[]): number[] => all.map(({ gapS }) => gapS);
  const baseline = { name: "by hand", samples: gaps(byHand) };
  return [
    {
      what: `Write gap at ${megabytes} MB`,
      unit: "s",
      samples: gaps(byDefault),
      baseline,
      targets: [{ on: "ratio", is: "at most", limit: 1.5 }],
    },
    { what: "The same, unblocked early", unit: "s", samples: gaps(early), baseline, targets: [] },
    {
      what: "Acknowledged writes lost",
      unit: "",
      samples: [[...byDefault, ...early].reduce((sum, { lost }) => sum + lost, 0)],
      targets: [{ on: "figure", is: "at most", limit: 0 }],
    },
    { what: "Length of an upgrade", unit: "s", samples: byDefault.map(({ tookS }) => tookS), targets: [] },
  ];
}

function planOf(name: string, ops_files: string[]): object {
  return planNamed(name, { values: { nodes: 3 }, ops_files });
}

async function upgradeCluster(setting: Setting, plan: string): Promise<Round> {
  const { howdah, majors } = setting;
  await howdah.succeed("create", INSTANCE, "--plan", plan, "-c", JSON.stringify({ version: majors.older.major }));
  const { uri } = (await howdah.json(bindingDetails, "bind", INSTANCE)).credentials;
  const round = await measure(setting, `upgrade (${plan})`, uri, async () => {
    await howdah.succeed("upgrade", INSTANCE, "--to", String(majors.newer.major));
  });
  await howdah.succeed("delete", INSTANCE);
  return round;
}

async function upgradeByHand(setting: Setting): Promise<Round> {
  const { uri, folder, upgrade } = await startOldMajor(setting.howdah.scratch, setting.majors);
  const round = await measure(setting, "upgrade by hand", uri, upgrade);
  await stopEverythingIn(folder);
  await rm(folder, { recursive: true });
  return round;
}

async function measure(setting: Setting, name: string, uri: string, work: () => Promise<void>): Promise<Round> {
  const { howdah, majors, scale } = setting;
  await fillTables(howdah.scratch, uri, scale);
  await query(uri, TABLE);
  const round = await underWrites(name, uri, work);
  const [found] = await query(
    uri,
    "select current_setting('server_version_num')::int / 10000 as major, count(*)::int as branches from pgbench_branches",
  );
  if (found?.major !== majors.newer.major || found.branches !== scale) {
    throw new Error(`After the ${name}, the database has ${JSON.stringify(found)}.`);
  }
  return round;
}
