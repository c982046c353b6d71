// Single nodes with real pgBackRest, and what can go wrong around their backups. Each case builds on those before it.
import { readdir, rename } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { backup } from "../../packages/contracts/src/index.ts";
import { outage } from "../archive/outage.ts";
import { queryControl } from "../broker/control-database.ts";
import { eventually, type Howdah, query, startHowdah, untilEnded } from "../harness/index.ts";

let howdah: Howdah;
let uri: string;
let folder: string;

const admin = async (method, path, body?) => (await howdah.admin(method, `/admin/instances${path}`, { body })).body;
const bind = async (name) => (await admin("PUT", `/${name}/bindings/app`)).credentials.uri;
const ids = async (at = uri) => (await query(at, "select id from orders order by id")).map(({ id }) => id);
const backUp = async () => (await howdah.json(backup, "backup", "create", "shop")).id;
const timeNow = async () => (await query(uri, "select clock_timestamp()::text as time"))[0].time;
const outcome = ({ operation }) =>
  untilEnded("the operation", async () => (await howdah.admin("GET", `/admin/operations/${operation}`)).body);
const logged = async (operation, words) =>
  (await howdah.log()).split("\n").some((line) => line.includes(operation) && line.includes(words));

async function fork(restore_from = {}, plan = "single") {
  const parameters = { restore_from: { instance_id: "shop", ...restore_from } };
  const { state, description } = await outcome(await admin("POST", "", { name: "copy", plan, parameters }));
  expect(state, description).toBe("succeeded");
  const found = await ids(await bind("copy"));
  await outcome(await admin("DELETE", "/copy"));
  return { description, ids: found };
}

beforeAll(async () => {
  howdah = await startHowdah({ backups: true, config: { backups: { every_hours: null } } });
  await howdah.succeed("create", "shop", "--plan", "single");
  uri = await bind("shop");
  await query(uri, "create table orders as select 1 as id");
  const [{ deployment }] = await queryControl(howdah, "select deployment from instances");
  folder = join(howdah.dataDir, "backups", deployment);
});
afterAll(() => howdah?.dispose());

test("after a restore to an older backup, retention keeps that one, and so the range", async () => {
  const [oldest, used] = [await backUp(), await backUp()];
  await query(uri, "insert into orders values (2)");
  const abandoned = await backUp();
  const time = await timeNow();
  await howdah.succeed("backup", "restore", "shop", used);
  expect(await ids()).toEqual([1]);

  await queryControl(howdah, "update backups set consistent_at = consistent_at - interval '30 days'");
  const newest = await backUp();
  await eventually("an expiry", async () => (await howdah.log()).includes("Backups have expired"));

  const listed = Object.fromEntries((await admin("GET", "/shop/backups")).map(({ id, status }) => [id, status]));
  expect(listed).toEqual({ [oldest]: "deleted", [used]: "done", [abandoned]: "done", [newest]: "done" });
  expect(await fork({ time }, "cluster")).toMatchObject({ ids: [1, 2] });
  expect(await ids()).toEqual([1]);
});

test("a fork says where a gap in the archive has ended its data, and only then", async () => {
  const segments = async () =>
    (await readdir(folder, { recursive: true })).filter((file) => /[0-9A-F]{24}-/.test(file));
  const before = await segments();
  await query(uri, "insert into orders values (3)");
  expect(await fork()).toEqual({ ids: [1, 3], description: expect.not.stringContaining("missing") });
  const lost = join(folder, (await segments()).filter((file) => !before.includes(file)).sort()[0]);
  await rename(lost, join(folder, "lost"));

  expect(await fork()).toEqual({ ids: [1], description: expect.stringMatching(/has a gap.*after 2.*is missing/) });

  await rename(join(folder, "lost"), lost);
});

test("a restore that resumes with backups turned off leaves the instance serving", async () => {
  const accepted = await admin("POST", "/shop/backups/latest/restore");
  await eventually("the swap", () => logged(accepted.operation, "Starting on the restored data"));
  await howdah.kill();
  await howdah.up({ config: { backups: { enabled: false } } });

  expect(await outcome(accepted)).toMatchObject({
    state: "failed",
    description: expect.stringContaining("turned off"),
  });
  expect(await ids()).toEqual((await logged(accepted.operation, "Putting the old data back")) ? [1, 3] : [1]);

  await howdah.kill();
  await howdah.up();
  await howdah.succeed("restart", "shop");
});

test("a fork of a deleted instance says that the delete could not archive the last writes", async () => {
  await backUp();
  const archived = await ids();
  const end = await outage(folder);
  await query(uri, "insert into orders values (4)");
  expect((await outcome(await admin("DELETE", "/shop"))).description).toContain("lack its latest writes");
  await end();

  expect(await fork()).toEqual({ ids: archived, description: expect.stringContaining("could not be archived") });
});

test("a create that resumes from an encrypted control backup, and fails, keeps its nodes", async () => {
  const { operation } = await admin("POST", "", { name: "young", plan: "single" });
  await outcome({ operation });
  uri = await bind("young");
  await query(uri, "create table orders as select 5 as id");
  // Under way again, and bound to fail. No worker takes up an operation that its caller runs.
  await queryControl(
    howdah,
    `update operations set state = 'in progress', finished_at = null, run_by_caller = true,
       target = jsonb_set(target::jsonb, '{extensions,install}', '["no_such_extension"]')::json where id = $1`,
    [operation],
  );
  const locked = ["control.bin", "--passphrase-file", await howdah.writeFile("passphrase", "a long passphrase\n")];
  await howdah.succeed("control", "backup", ...locked);
  await howdah.kill("SIGTERM");
  expect(await howdah.run("control", "restore", "control.bin")).toMatchObject({ code: 2 });
  await howdah.succeed("control", "restore", ...locked);
  await howdah.up();
  await queryControl(howdah, "update operations set run_by_caller = false");

  expect(await outcome({ operation })).toMatchObject({ description: expect.stringContaining("nodes were kept") });
  expect(await ids()).toEqual([5]);
});

test("the parameters reach the node, and the schedule goes on without archiving", async () => {
  await howdah.succeed("update", "young", "-c", '{"archive_timeout": "5min"}');
  expect(await query(uri, "show archive_timeout")).toEqual([{ archive_timeout: "5min" }]);
  await howdah.succeed("update", "young", "-c", '{"continuous_archiving": "disabled"}');
  expect((await admin("GET", "/young/backup-overview")).archiving).toEqual({ enabled: false, problem: null });

  await howdah.kill();
  await howdah.up({ config: { backups: { every_hours: 0.0001 } } });

  const second = await eventually("a second scheduled backup", async () => {
    const added = (await admin("GET", "/young/backups")).at(-2);
    return added?.finished_at && added;
  });
  expect(second).toMatchObject({ status: "done", trigger: "schedule" });
});
