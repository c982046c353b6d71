// The real broker on the fake Director, with real agents, PostgreSQL and pgBackRest, and a fake bucket.
import { join } from "node:path";
import { expect } from "vitest";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { createHowdah, eventually, query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { AgentMachines } from "./fake/agents.ts";
import { FakeBosh } from "./fake/index.ts";
import { directorSettings } from "./settings.ts";

export async function openBoshWithBackups() {
  const { older, newer, env } = await twoMajors();
  const [howdah, fake, s3] = await Promise.all([
    createHowdah({ backups: true, env }),
    FakeBosh.start({ auth: "uaa", major: older.major }),
    startFakeS3(),
  ]);
  const release = `postgresql-${newer.major}`;
  fake.catalog.releases.push({ name: release, version: newer.version, jobs: [release] });
  fake.machines = () => new AgentMachines(join(howdah.scratch, `vms-${fake.tasks.all.length}`), [older, newer], env);
  const director = await directorSettings(howdah, fake);
  const config = { director, backups: { repository: s3.repository, every_hours: null } };
  await howdah.up({ config });

  /** No BOSH DNS runs here, so the app finds the primary in the status. */
  async function appOf(name: string) {
    const uri = (await howdah.succeed("bind", name)).stdout.trim();
    const deployment = [...fake.deployments.all.values()].at(-1);
    const status = async () =>
      instanceStatus.parse((await howdah.admin("GET", `/admin/instances/${name}/status`)).body);
    const at = ({ host, port }) => Object.assign(new URL(uri), { hostname: host, port }).href;
    async function sql(text: string) {
      const { nodes, primary } = await eventually("a primary", () => status().then((now) => now.primary && now));
      return query(at(nodes.find(({ id }) => id === primary)), text);
    }
    const healthy = () =>
      eventually(`${name} to be healthy`, () => status().then((now) => now.healthy && now)).catch(async (cause) =>
        expect.fail(`${cause.message} ${(await status()).problems.join(" ")}`),
      );
    /** It takes a write, and every node holds exactly these orders. */
    async function expectOrders(ids: number[]) {
      const { nodes } = await healthy();
      await sql("update orders set id = id");
      for (const node of nodes) {
        const held = async () => (await query(at(node), "select id from orders order by id")).map(({ id }) => id);
        await eventually(`${node.id} to hold ${ids}`, async () => String(await held()) === String(ids));
      }
    }
    return { deployment, machines: deployment.machines, status, healthy, sql, expectOrders };
  }

  return {
    howdah,
    fake,
    s3,
    older,
    newer,
    appOf,

    async create(name: string, plan = "cluster") {
      await howdah.succeed("create", name, "--plan", plan, "-c", JSON.stringify({ version: older.major }));
      const app = await appOf(name);
      await app.sql("create table orders (id int primary key); insert into orders values (1)");
      return app;
    },

    /** Kills the control plane as soon as the operation logs that step, starts it again, and gives the outcome. */
    async crashAt({ body }, step: string) {
      const isStep = (line: string) => line.includes(body.operation) && line.includes(step);
      await eventually(`the step "${step}"`, async () => (await howdah.log()).split("\n").some(isStep), 150_000);
      await howdah.kill();
      await howdah.up({ config });
      const read = async () => (await howdah.admin("GET", `/admin/operations/${body.operation}`)).body;
      return eventually("the end", () => read().then((now) => now.state !== "in progress" && now), 150_000);
    },

    async dispose() {
      await howdah.dispose();
      fake.close();
      await s3.stop();
    },
  };
}
