// Plans from the settings, quotas, pending updates and the errand. The tests build on each other.
import { dirname } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createHowdah, eventually, type Howdah, planNamed, query, untilEnded } from "../harness/index.ts";
import { holdOperations, queryControl } from "./control-database.ts";
import { type Platform, platformFor, refusal } from "./platform.ts";

const CONFIG = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config";
let howdah: Howdah;
let platform: Platform;
let config: Record<string, unknown>;
let first: string;
let second: string;

const setInPlan = (plan, name, value) =>
  howdah.writeFile(`templates/ops/${plan}.yml`, `- { type: replace, path: "${CONFIG}/${name}?", value: ${value} }\n`);
const plan = (name, more) => planNamed(name, { id: `${name}-id`, template: "postgresql-single", ...more });
const versions = async () => (await platform.service()).plans.map(({ maintenance_info }) => maintenance_info.version);
const drifting = async () => (await howdah.admin("GET", "/admin/drift")).body.map(({ instance_id }) => instance_id);
const startErrand = async () => (await howdah.admin("POST", "/admin/errands/deployment-updater")).body;
const errandOutcome = ({ id }) =>
  untilEnded("the errand", async () => (await howdah.admin("GET", `/admin/errands/runs/${id}`)).body);

beforeAll(async () => {
  howdah = await createHowdah();
  await setInPlan("single", "random_page_cost", 2);
  const opsFile = await setInPlan("trial", "random_page_cost", 2);
  config = {
    template_dirs: [dirname(dirname(opsFile))],
    quota: { max_instances: 2 },
    plans: [
      plan("single", { ops_files: ["single.yml"] }),
      plan("trial", { ops_files: ["trial.yml"], max_instances: 1 }),
    ],
  };
  await howdah.up({ config });
  platform = await platformFor(howdah);
});
afterAll(() => howdah?.dispose());

test("a broken ops file, or a setting that PostgreSQL would refuse, is refused before the 202", async () => {
  await howdah.writeFile("templates/ops/trial.yml", "- type: replace\n  path: [\n");
  expect(await platform.provision("x", { plan_id: "trial-id" })).toMatchObject({
    status: 400,
    body: { description: expect.stringMatching(/trial\.yml, line \d/) },
  });
  expect(await versions()).toEqual(["1.0.0", "1.0.0"]);

  await setInPlan("trial", "random_page_cost", "cheap");
  const refused = await platform.provision("x", { plan_id: "trial-id" });
  expect(refused).toMatchObject({ status: 400, body: { description: expect.stringContaining("random_page_cost") } });
  expect((await platform.poll("x")).status).toBe(404);
});

test("a failed create names its cause, leaves no node, and can be deleted", async () => {
  await setInPlan("trial", "shared_preload_libraries", "no_such_library");
  const outcome = await platform.outcome("x", await platform.provision("x", { plan_id: "trial-id" }));
  expect(outcome).toEqual({ state: "failed", description: expect.stringContaining("no_such_library") });
  expect((await howdah.processes()).filter(({ command }) => /agent|router/.test(command))).toEqual([]);
  expect(await platform.bind("x", "b")).toMatchObject(refusal(400, "InstanceFailed", "Delete it"));
  expect(await platform.update("x")).toMatchObject(refusal(422, "InstanceFailed"));
  expect(await platform.provision("y", { plan_id: "trial-id" })).toMatchObject(refusal(400, "QuotaExceeded", "trial"));
  await platform.succeed("x", platform.deprovision("x"));
  await setInPlan("trial", "random_page_cost", 2);
});

test("of racing provisions, only as many as the quota allows get through", async () => {
  const ids = ["a", "b", "c", "d", "e", "f"];
  const answers = await Promise.all(ids.map((id) => platform.provision(id)));
  expect(answers.map(({ status }) => status).sort()).toEqual([202, 202, 400, 400, 400, 400]);
  [first, second] = (await howdah.admin("GET", "/admin/instances")).body.map(({ id }) => id);
  for (const id of [first, second]) await platform.succeed(id, answers[ids.indexOf(id)]);
});

test("of racing plan changes, only as many as the plan's quota allows get through", async () => {
  const hold = await holdOperations(howdah);
  const accepted = await platform.update(second, { plan_id: "trial-id" });
  expect(await platform.update(first, { plan_id: "trial-id" })).toMatchObject(refusal(422, "QuotaExceeded"));
  await hold.release();
  await platform.succeed(second, accepted);
});

test("a plan's version rises with its desired state, and any update but a rename applies what is pending", async () => {
  const [, trialVersion] = await versions();
  await setInPlan("single", "random_page_cost", 3);
  expect(await versions()).toEqual(["1.1.0", trialVersion]);
  expect((await platform.update(first, { context: { instance_name: "renamed" } })).status).toBe(200);
  expect(await drifting()).toEqual([first]);

  await platform.succeed(first, platform.update(first, { parameters: { work_mem: "5MB" } }));
  expect(await query(await platform.uri(first), "show random_page_cost")).toEqual([{ random_page_cost: "3" }]);
  expect(await drifting()).toEqual([]);
  expect((await platform.fetch(first)).body.maintenance_info).toEqual({ version: "1.1.0" });
});

test("the errand updates each outdated instance once, also when the control plane is killed", async () => {
  const [stemcell] = (await howdah.admin("GET", "/admin/stemcells")).body;
  await howdah.admin("POST", "/admin/stemcells", { body: { ...stemcell, version: "999999" } });
  expect((await drifting()).sort()).toEqual([first, second].sort());

  await holdOperations(howdah);
  const run = await startErrand();
  expect((await startErrand()).id).toBe(run.id);
  const updates = () => queryControl(howdah, "select attempt from operations where requested_by like 'errand%'");
  await eventually("the first update to begin", async () => (await updates())[0]?.attempt > 0);
  await howdah.kill();
  await howdah.up({ config });

  expect(await errandOutcome(run)).toMatchObject({
    state: "succeeded",
    report: { updated: [first, second], scheduled: [], skipped: [], failed: [] },
  });
  expect(await updates()).toHaveLength(2);
  expect(await drifting()).toEqual([]);
  expect((await platform.update(first, { maintenance_info: { version: (await versions())[0] } })).status).toBe(200);
  expect((await errandOutcome(await startErrand())).description).toBe("No instance is outdated.");
});

test("an instance whose plan was withdrawn can still be bound and deleted", async () => {
  await howdah.kill("SIGTERM");
  await howdah.up({ config: { ...config, plans: config.plans.slice(0, 1) } });
  expect(await platform.update(second)).toMatchObject(refusal(422, "PlanWithdrawn"));
  expect((await platform.bind(second, "app", { plan_id: "trial-id" })).status).toBe(201);
  await platform.succeed(second, platform.deprovision(second));
});
