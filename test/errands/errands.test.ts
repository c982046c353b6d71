// One fleet of three, a, b and c by age. The tests build on each other.
import { userInfo } from "node:os";
import knex from "knex";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { beginScheduledRun } from "../../packages/updater/src/schedule/ticks.ts";
import { queryControl } from "../broker/control-database.ts";
import { controlUrl, eventually } from "../harness/index.ts";
import { copyInstance } from "./copies.ts";
import { createFleet, type Fleet, statesOf, windowIn } from "./fleet.ts";

const FORCE = "force_deployment_updater";
const NOTHING = { updated: [], scheduled: [], skipped: [], failed: [] };
const skip = (id, words) => ({ id, reason: expect.stringContaining(words) });
let fleet: Fleet;

async function errand(...args) {
  const { code, stdout, stderr } = await fleet.howdah.run("errand", ...args, "--json");
  return { code, stderr, json: stdout && JSON.parse(stdout) };
}
const sql = (text, values?) => queryControl(fleet.howdah, text, values);
const updatesOf = ({ id }) =>
  sql("select * from operations where requested_by like '%' || $1 || '%' order by position", [id]);
const reach = (run, states) =>
  fleet.until(run, `reach ${JSON.stringify(states)}`, (seen) =>
    Object.entries(states).every(([id, state]) => statesOf(seen)[id] === state),
  );

beforeAll(async () => {
  fleet = await createFleet();
  await fleet.up();
  await fleet.create({ a: "acme", b: "acme", c: "other" });
});
afterAll(() => fleet?.howdah.dispose());

describe("a run", () => {
  test("refuses bad options, naming the rule", async () => {
    expect(await errand("deployment-updater", "--max-in-parallel", "0")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("from 1 to 20"),
    });
    for (const body of [{ canaries: -1 }, { strategy: "hope" }, { org: "" }, { by: "a\nb" }, { canary: 1 }, []]) {
      expect((await fleet.howdah.admin("POST", `/admin/errands/${FORCE}`, { body })).status).toBe(400);
    }
  });

  test("can be tried dry, which changes nothing", async () => {
    await fleet.outdateAll();
    await fleet.maintain("b", { blocked: true });
    expect(await errand("deployment-updater", "--dry-run", "--org", "acme")).toMatchObject({
      code: 0,
      json: { ...NOTHING, updated: ["a"], skipped: [skip("b", "blocked")] },
    });
    expect((await fleet.start({ dry_run: true, space: "typo" })).description).toContain('in the space "typo"');
    expect(await fleet.outdated()).toEqual(["a", "b", "c"]);
    expect(await fleet.admin("GET", "/errands/runs")).toEqual([]);
    await fleet.maintain("b", { blocked: false });
  });

  test("lets its canary finish before the others begin", async () => {
    const run = await fleet.run({ max_in_parallel: 3 });
    expect(run).toMatchObject({ state: "succeeded", report: { ...NOTHING, updated: ["a", "b", "c"] } });
    expect(run.instances.map(({ canary }) => canary)).toEqual([true, false, false]);
    const [canary, ...others] = await updatesOf(run);
    expect(others.map(({ created_at }) => created_at >= canary.finished_at)).toEqual([true, true]);
    expect(await fleet.outdated()).toEqual([]);
  });

  test("stops at a failed canary, which is rolled back, and drops what it had scheduled", async () => {
    await fleet.setInPlan("shared_preload_libraries", "no_such_library");
    await fleet.maintain("c", { window: windowIn(3).window });
    const { code, json, stderr } = await errand("deployment-updater", "--max-in-parallel", "3");
    expect(code).toBe(1);
    expect(stderr).toContain("Updating a (1 of 2, a canary)");
    expect(json).toEqual({
      ...NOTHING,
      failed: [{ id: "a", error: expect.stringMatching(/no_such_library.*rolled back/s) }],
      skipped: [skip("b", "canary a failed"), skip("c", "canary a failed")],
    });
    await fleet.maintain("c", { window: null });
  });

  test("takes an instance that failed before last, or alone", async () => {
    await fleet.outdateAll();
    expect((await fleet.start({ dry_run: true })).report.updated).toEqual(["b", "c", "a"]);
    expect((await fleet.run({ instance_type: "failed" })).report).toEqual({ ...NOTHING, updated: ["a"] });
    expect((await fleet.run({ instance_type: "failed" })).description).toBe("No instance has failed.");
  });

  test("keeps to its limit, delays no create, and resumes after a crash only what a cancel has left", async () => {
    await fleet.outdateAll();
    const release = await fleet.hold("errands");
    const options = { canaries: 0, max_in_parallel: 2 };
    const run = await fleet.start(options);
    await eventually("two updates to be queued", async () => (await updatesOf(run)).length === 2);
    expect((await fleet.start(options)).id).toBe(run.id);
    expect((await fleet.howdah.admin("POST", "/admin/errands/deployment-updater")).status).toBe(409);
    await fleet.create({ d: "acme" });

    await fleet.admin("POST", `/errands/runs/${run.id}/cancel`, { by: "night shift" });
    expect(statesOf(await fleet.read(run))).toEqual({ a: "updating", b: "updating", c: "pending" });
    await fleet.howdah.kill();
    await release();
    await fleet.up();
    expect(await fleet.ended(run)).toMatchObject({
      state: "cancelled",
      report: { ...NOTHING, updated: ["a", "b"], skipped: [skip("c", "cancelled by operator (night shift)")] },
    });
    expect(await updatesOf(run)).toHaveLength(2);
  });

  test("honours a block or a delete that comes after its selection, and picks another canary", async () => {
    await fleet.outdateAll();
    const release = await fleet.hold("errands");
    const run = await fleet.start({ org: "acme" });
    await eventually("a's update to be queued", async () => (await updatesOf(run)).length === 1);
    await fleet.maintain("a", { blocked: true });
    await fleet.admin("DELETE", "/instances/d");
    await release();
    const { report, instances } = await fleet.ended(run);
    expect(report).toEqual({ ...NOTHING, updated: ["b"], skipped: [skip("a", "blocked"), skip("d", "deleted")] });
    expect(instances.filter(({ canary }) => canary)).toMatchObject([{ id: "b" }]);
    expect(await fleet.outdated()).toEqual(["a", "c"]);
  });

  test("recreates a blocked instance on its deployed versions", async () => {
    await fleet.maintain("b", { window: windowIn(3).window });
    const agentOfA = async () => (await fleet.admin("GET", "/instances/a/status")).nodes[0].agent_pid;
    const before = await agentOfA();
    const run = await fleet.run({ instance_type: "provisioned", strategy: "recreate", org: "acme" });
    expect(statesOf(run)).toEqual({ a: "updated", b: "scheduled" });
    expect(await agentOfA()).not.toBe(before);
    expect(await fleet.outdated()).toEqual(["a", "c"]);

    expect(await errand("cancel", run.id.slice(0, 8))).toMatchObject({
      code: 0,
      json: { state: "cancelled", report: { updated: ["a"], scheduled: [], skipped: [skip("b", "cancelled")] } },
    });
    await fleet.maintain("a", { blocked: false });
    await fleet.maintain("b", { window: null });
  });

  test("goes on past a busy instance and comes back to it, until its time is up", async () => {
    const release = await fleet.hold("developers");
    await fleet.admin("PATCH", "/instances/a", { parameters: { work_mem: "5MB" } });
    await fleet.outdateAll();
    const first = await fleet.start({ org: "acme" });
    await reach(first, { a: "pending", b: "updated" });
    const letTimePass = "update errand_targets set busy_since = now() - interval '1 hour' where state = 'pending'";
    await eventually("the run to give up", async () => {
      await sql(letTimePass);
      return (await fleet.read(first)).state !== "in progress";
    });
    expect((await fleet.read(first)).report.skipped).toEqual([skip("a", "still busy")]);

    const run = await fleet.start();
    await reach(run, { c: "updated" });
    await release();
    expect((await fleet.ended(run)).report).toEqual({ ...NOTHING, updated: ["a", "c"] });
  });
});

describe("windows", () => {
  const [later, latest] = [windowIn(3), windowIn(4)];
  let run: { id: string };

  test("outside its window an instance is scheduled, by the newest run alone", async () => {
    await fleet.outdateAll();
    for (const id of ["a", "b"]) await fleet.maintain(id, { window: later.window });
    const scheduled = ["a", "b"].map((id) => ({ id, at: later.at }));
    const first = await fleet.run({ org: "acme" });
    expect(first).toMatchObject({ state: "succeeded", report: { ...NOTHING, scheduled } });
    run = await fleet.run({ org: "acme" });
    expect((await fleet.read(first)).report).toEqual({ ...NOTHING, skipped: [skip("a", run.id), skip("b", run.id)] });
    const told = (await fleet.events("a")).filter(({ outcome }) => outcome === "scheduled");
    expect(told).toMatchObject([{ detail: expect.stringContaining(later.at) }]);
  });

  test("the schedule survives a crash, and follows a new window and a new block", async () => {
    await fleet.maintain("a", { window: null, blocked: true });
    await reach(run, { a: "skipped" });
    await fleet.maintain("b", { window: latest.window });
    await fleet.until(run, "follow the window", ({ report }) => report.scheduled[0]?.at === latest.at);

    // As if the days had passed: the instance's row gives no sign of a change.
    await sql("update instances set maintenance_window = $1 where id = 'b'", [windowIn(0).window]);
    await fleet.howdah.kill();
    await fleet.up();
    await reach(run, { b: "updated" });
    expect((await fleet.ended(run)).report).toEqual({ ...NOTHING, updated: ["b"], skipped: [skip("a", "blocked")] });
  });

  test("the force errand overrides blocks and windows, and records who ran it", async () => {
    await fleet.maintain("c", { window: later.window });
    const waiting = await fleet.run();
    expect(statesOf(waiting)).toEqual({ a: "skipped", c: "scheduled" });

    expect(await errand(FORCE)).toMatchObject({ code: 0, json: { ...NOTHING, updated: ["a", "c"] } });
    const who = `operator (${process.env.SUDO_USER || userInfo().username}@`;
    expect((await fleet.events("a")).at(-1)).toMatchObject({
      actor: expect.stringContaining(who),
      action: "force-update",
      outcome: "succeeded",
    });
    expect(await fleet.admin("GET", "/instances/a/maintenance")).toMatchObject({ blocked: true });
    expect((await fleet.howdah.succeed("errand", "show")).stdout).toMatch(/force_deployment_updater.*a +updated/s);
    expect((await errand("list")).json[0]).toMatchObject({ errand: FORCE, requested_by: expect.stringContaining(who) });
    expect((await reach(waiting, { c: "skipped" })).description).toBe("0 updated, 0 scheduled, 2 skipped, 0 failed.");
  });
});

describe("the schedule", () => {
  test("a tick begins one run, however many control planes see it", async () => {
    const db = knex({ client: "pg", connection: await controlUrl(fleet.howdah) });
    const broker = { db, settings: { maintenance: { errands: {} } }, logger: { info() {} } };
    Object.assign(broker.settings.maintenance.errands, { max_in_parallel: 1, canaries: 1 });
    const look = (time) =>
      beginScheduledRun(broker, { schedule: "0 3 * * *", time_zone: "UTC" }, new Date(`2020-01-01T${time}Z`));
    try {
      expect(await look("02:00:00")).toBeUndefined();
      const begun = (await Promise.all([1, 2, 3, 4].map((second) => look(`03:00:0${second}`)))).filter(Boolean);
      expect(begun).toHaveLength(1);
      await fleet.ended(begun[0]);
      expect(await look("03:00:00")).toBeUndefined();
      expect(await look("03:00:09")).toBeUndefined();
    } finally {
      await db.destroy();
    }
  });

  test("runs deployment-updater by itself, making up for a tick that fell into a restart", async () => {
    await fleet.outdateAll();
    await fleet.howdah.kill("SIGTERM");
    const now = new Date();
    await fleet.up({ errands: { schedule: `${now.getUTCMinutes()} ${now.getUTCHours()} * * *` } });
    await eventually("b to be updated", async () => !(await fleet.outdated()).includes("b"));
    expect(await fleet.outdated()).toEqual(["a", "c"]);
    expect((await fleet.admin("GET", "/errands/runs"))[0].requested_by).toBe("schedule");
  });
});

test("orphan-deployments exits with 10 for a deployment whose instance is gone", async () => {
  expect(await errand("orphan-deployments")).toMatchObject({ code: 0, json: [] });
  const [{ deployment }] = await sql("update instances set state = 'deleted' where id = 'b' returning deployment");
  expect(await errand("orphan-deployments")).toMatchObject({
    code: 10,
    json: [{ deployment_name: deployment, instance_id: "b" }],
  });
});

test("a fleet of several pages is reported whole, and a broken template fails each instance with its line", async () => {
  await copyInstance(await controlUrl(fleet.howdah), "c", { from: 1, to: 1100 });
  expect(new Set(await fleet.outdated()).size).toBe(1102);
  await fleet.setInPlan("x", "[");
  const { report } = await fleet.start({ dry_run: true, org: "other" });
  expect(report.failed).toHaveLength(1101);
  expect(report.failed[0].error).toMatch(/all\.yml, line \d/);
  expect(await errand("templates-uploader")).toMatchObject({ code: 2, stderr: expect.stringContaining("all.yml") });
});
