// What any release has stored must open in every later one, and what a later one has stored must be left alone.
import { readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CONTROL_FORMAT } from "../../migrations/index.ts";
import { instanceDrift, instanceStatus, instanceSummary } from "../../packages/contracts/src/index.ts";
import { STORED_FORMAT } from "../../packages/host/src/index.ts";
import { controlUrl, createHowdah, eventually, type Howdah, query } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { FIXTURES, layOut, majorOf } from "./fixture.ts";

const { older, env } = await twoMajors();
const TODAY = `files-${STORED_FORMAT}-control-${CONTROL_FORMAT}`;
const fixtures = await Promise.all((await readdir(FIXTURES)).map(async (name) => [name, await majorOf(name)]));

test("today's formats have a fixture", () => {
  expect(
    fixtures.map(([name]) => name),
    "Record it with: npm run record-formats",
  ).toContain(TODAY);
});

/** Format 13 stored steps and pending updates as sentences. */
const FIRST = "files-1-control-13";
const STEPS = ["Updating the router", "Stopping node pg-1 (1 of 2)", "Switching over from pg-0"];
const UNDOING = ["Rolling back to what was deployed before", "Restarting node pg-1"];
const APPLIES = "Applies: stemcell host 1 -> 2 (impact: recreate); release addon none -> 1.0 (impact: reload).";
const SENTENCES = `
  update public.operations set steps = array['${[...STEPS, ...UNDOING].join("', '")}'];
  update public.events set detail = 'Plan single. ${APPLIES}' where action = 'create' and outcome = 'accepted';`;

async function filesIn(folder) {
  const names = (await readdir(folder, { recursive: true })).sort();
  return Promise.all(names.map(async (name) => [name, (await stat(join(folder, name))).mtimeMs]));
}

describe.for(fixtures)("the fixture %s", ([fixture, major]) => {
  let howdah: Howdah;
  let uri: string;
  const status = () => howdah.json(instanceStatus, "status", "shop");
  const orders = () => query(uri, "select item, current_setting('work_mem') as work_mem from orders");

  beforeAll(async () => {
    expect(older.major, "The fixture's major must be the older of the two that are installed.").toBe(major);
    howdah = await createHowdah({ env: { ...env, HOWDAH_PG_BIN: older.binDir, HOWDAH_ALLOW_BLOCKING: "true" } });
    await layOut(fixture, howdah.dataDir, older.binDir, fixture === FIRST ? SENTENCES : "");
  });
  afterAll(() => howdah?.dispose());

  test("opens with its instance, binding, rows, block and history", async () => {
    await howdah.up();
    const [{ bindings, ...shop }] = await howdah.json(instanceSummary.array(), "list");
    expect(shop).toMatchObject({ name: "shop", state: "provisioned", parameters: { work_mem: "9MB" } });
    await eventually("the node to serve", async () => (await status()).healthy);

    const path = `/v2/service_instances/${shop.id}/service_bindings/${bindings[0].id}`;
    uri = (await howdah.osb("GET", path)).body.credentials.uri;
    expect(await orders()).toEqual([{ item: "crème", work_mem: "9MB" }]);
    expect((await howdah.admin("GET", "/admin/instances/shop/maintenance")).body).toMatchObject({
      blocked: true,
      window: { days: ["sun"], start: "03:00" },
    });
    expect((await howdah.succeed("events", "shop")).stdout).toMatch(/create.*succeeded/);
  });

  test.runIf(fixture === FIRST)("its steps and updates read as before, and are data now", async () => {
    const [{ steps }] = await query(await controlUrl(howdah), "select steps from operations");
    expect(steps).toEqual([
      { text: STEPS[0] },
      { step: "stop", node: "pg-1", text: STEPS[1] },
      { step: "switch-over", node: "pg-0", text: STEPS[2] },
      { step: "roll-back", text: UNDOING[0] },
      { step: "restart", node: "pg-1", text: UNDOING[1] },
    ]);
    const [accepted] = (await howdah.admin("GET", "/admin/instances/shop/events")).body;
    expect(accepted.detail).toBe(`Plan single. ${APPLIES}`);
    const [{ updates }] = await query(await controlUrl(howdah), "select updates from events order by position");
    expect(updates).toMatchObject([{ type: "stemcell" }, { name: "addon", current_version: null, version: "1.0" }]);
  });

  test("takes today's release as an update", async () => {
    await howdah.succeed("update", "shop", "-c", '{"force_update": true, "work_mem": "10MB"}');
    expect(await howdah.json(instanceDrift.array(), "drift", "shop")).toMatchObject([{ available_updates: [] }]);
    expect(await orders()).toEqual([{ item: "crème", work_mem: "10MB" }]);
  });

  test.runIf(fixture === TODAY)("a node whose data has a newer format does not start, nor touch it", async () => {
    const [{ data_dir }] = (await status()).nodes;
    await howdah.succeed("stop", "shop");
    await writeFile(join(data_dir, "howdah_format"), `${STORED_FORMAT + 1}\n`);
    const before = await filesIn(join(data_dir, ".."));

    const refusal = `has format ${STORED_FORMAT + 1}, and this Howdah knows formats up to ${STORED_FORMAT}`;
    expect(await howdah.run("start", "shop")).toMatchObject({ code: 1, stderr: expect.stringContaining(refusal) });
    expect(await filesIn(join(data_dir, ".."))).toEqual(before);
  });

  test.runIf(fixture === TODAY)("a newer control database is refused", async () => {
    await query(await controlUrl(howdah), "insert into knex_migrations (name, batch) values ('later', 99)");
    await howdah.succeed("down");
    const { code, stderr } = await howdah.run("up", "--port", "0");
    expect([code, stderr]).toEqual([1, expect.stringContaining(`control database has format ${CONTROL_FORMAT + 1}`)]);
  });

  test.runIf(fixture === TODAY)("a newer data dir is refused, and not touched", async () => {
    const stamp = join(howdah.dataDir, "howdah_format");
    expect(await readFile(stamp, "utf8")).toBe(`${STORED_FORMAT}\n`);
    await writeFile(stamp, `${STORED_FORMAT + 1}\n`);
    const before = await filesIn(howdah.dataDir);
    for (const command of ["up", "down"]) {
      expect(await howdah.run(command)).toMatchObject({ code: 1, stderr: expect.stringContaining("a newer Howdah") });
    }
    expect(await filesIn(howdah.dataDir)).toEqual(before);
  });
});
