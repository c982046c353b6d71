import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { dirname } from "node:path";
import { createVault } from "../../packages/broker/src/store/vault.ts";
import { errandReport } from "../../packages/contracts/src/index.ts";
import { FakeBosh } from "../../test/bosh/fake/index.ts";
import { directorSettings } from "../../test/bosh/settings.ts";
import { copyInstance } from "../../test/errands/copies.ts";
import { controlUrl, type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { progress, type Result } from "../report.ts";
import { peakMiB, watchCpu } from "../usage.ts";

const DEFAULT_SIZE = 1000;
const IN_PARALLEL = 4;
const TEMPLATE = "postgresql-cluster.yml.hbs";

interface Cost {
  cpuMsEach: number;
  wallMsEach: number;
  peakMiB: number;
}

export async function boshRollout(howdah: Howdah, { instances = DEFAULT_SIZE }: Options): Promise<Result[]> {
  const fake = await FakeBosh.start({ auth: "uaa" });
  try {
    const key = randomBytes(32);
    const login = (): object => ({ password: randomBytes(16).toString("hex") });
    const secrets = { encryption_key: key.toString("hex"), broker: login(), operator: login() };
    const template_dirs = [dirname(await writeTemplate(howdah))];
    const config = { director: await directorSettings(howdah, fake), secrets, template_dirs };
    await howdah.up({ config });
    await howdah.succeed("create", "model", "--plan", "cluster");

    const rollOutTo = async (from: number, size: number): Promise<Cost> => {
      await growFleet(await controlUrl(howdah), fake, key, from, size);
      // A process of its own for each size, so that the peaks can be compared.
      await howdah.kill("SIGTERM");
      return measure(howdah, fake, (await howdah.up({ config })).child.pid ?? 0, size);
    };
    const small = await rollOutTo(1, instances);
    const large = await rollOutTo(instances, 10 * instances);
    const against = (key: keyof Cost): Pick<Result, "samples" | "baseline"> => ({
      samples: [large[key]],
      baseline: { name: `${instances} instances`, samples: [small[key]] },
    });
    return [
      {
        what: `CPU of the control plane for each of ${instances} instances`,
        unit: "ms",
        samples: [small.cpuMsEach],
        targets: [{ on: "figure", is: "at most", limit: 20 }],
      },
      { what: "The same at ten times as many", unit: "ms", ...against("cpuMsEach"), targets: [] },
      {
        what: "Time for each, with the control database and the fake",
        unit: "ms",
        ...against("wallMsEach"),
        targets: [],
      },
      {
        what: "Peak memory at ten times as many",
        unit: "MiB",
        ...against("peakMiB"),
        targets: [{ on: "ratio", is: "at most", limit: 1.25 }],
      },
    ];
  } finally {
    fake.close();
  }
}

/** The copies share the model's certificate. If it named their hosts, the rollout would issue each a new one. */
async function writeTemplate(howdah: Howdah): Promise<string> {
  const shipped = await readFile(new URL(`../../templates/${TEMPLATE}`, import.meta.url), "utf8");
  return howdah.writeFile(`templates/${TEMPLATE}`, shipped.replace("{{hosts}}", "[postgresql]"));
}

/** A sealed value opens only in its own row, so each copy gets the model's secrets sealed anew. */
async function growFleet(database: string, fake: FakeBosh, key: Buffer, from: number, size: number): Promise<void> {
  await copyInstance(database, "model", { from, to: size - 1 });
  const vault = createVault(key);
  const [model] = await query(database, "select deployment, secrets from instances where name = 'model'");
  if (!Buffer.isBuffer(model?.secrets)) throw new Error("The model has no secrets.");
  const secrets = vault.open(`deployment ${model.deployment}`, model.secrets);
  const rows = await query(database, "select deployment from instances");
  const added = rows.map(({ deployment }) => String(deployment)).filter((name) => !fake.deployments.all.has(name));
  for (const name of added) fake.deployments.add(name, 3);
  await query(
    database,
    `update instances set secrets = copy.secrets from unnest($1::text[], $2::bytea[]) as copy (deployment, secrets)
     where instances.deployment = copy.deployment`,
    [added, added.map((name) => vault.seal(`deployment ${name}`, secrets))],
  );
}

async function measure(howdah: Howdah, fake: FakeBosh, pid: number, size: number): Promise<Cost> {
  progress(`  rolling a stemcell out to ${size} instances`);
  const version = `${fake.catalog.stemcells.length + 1}.0`;
  fake.catalog.stemcells.push(version);
  const [cpuSeconds, startMs] = [watchCpu(pid), performance.now()];
  const report = await howdah.json(errandReport, "errand", "deployment-updater", "--max-in-parallel", `${IN_PARALLEL}`);
  const [cpuMs, wallMs] = [1000 * cpuSeconds(), performance.now() - startMs];
  const reached = [...fake.deployments.all.values()].filter(({ manifest }) => manifest?.includes(`"${version}"`));
  if (report.updated.length !== size || reached.length !== size) {
    throw new Error(`Only ${reached.length} of ${size} instances were updated: ${report.failed[0]?.error}`);
  }
  const unfinished = await query(
    await controlUrl(howdah),
    "select from instances where chores::text like '%collations%'",
  );
  if (unfinished.length > 0) throw new Error(`The collations of ${unfinished.length} instances were not checked.`);
  return { cpuMsEach: cpuMs / size, wallMsEach: wallMs / size, peakMiB: peakMiB(pid) };
}
