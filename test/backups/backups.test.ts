// One cluster's life with real pgBackRest. Each case builds on those before it.
import { readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { backup, instanceStatus } from "../../packages/contracts/src/index.ts";
import { asDescribed, seriesIn } from "../api/described.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { eventually, type Howdah, query, startHowdah, untilEnded } from "../harness/index.ts";

const ROWS = "select id, item from orders order by id";
/** PostgreSQL itself has turned the login down. */
const NO_LOGIN = { code: expect.stringMatching(/^28/) };

let howdah: Howdah;
let platform: Platform;
let token: string;
let uri: string;
let revokedUri: string;
let backupId: string;

beforeAll(async () => {
  howdah = await startHowdah({ backups: true });
  platform = await platformFor(howdah);
  await platform.succeed("shop", platform.provision("shop", { plan_id: platform.planId("cluster") }));
  uri = await platform.uri("shop");
  revokedUri = await platform.uri("shop", "revoked");
  token = (await howdah.admin("POST", "/admin/instances/shop/tokens")).body.token;
  await query(uri, "create table orders (id serial primary key, item text)");
});
afterAll(() => howdah?.dispose());

async function api(method, path, body?) {
  const url = `/v1/instances/shop${path}`;
  return asDescribed(method, url, await howdah.api(token, method, url, { body }));
}
const read = async (path) => (await api("GET", path)).body;
const backupsOf = async (id) => (await howdah.admin("GET", `/admin/instances/${id}/backups`)).body;
const status = async () => instanceStatus.parse((await howdah.admin("GET", "/admin/instances/shop/status")).body);
const healthy = () => eventually("shop to be healthy", () => status().then((now) => now.healthy && now));
const write = () => query(uri, "insert into orders (item) select md5(random()::text) from generate_series(1, 500)");
const timeNow = async () => (await query(uri, "select clock_timestamp()::text as time"))[0].time as string;
const fork = (id, restore_from, more = {}) => platform.provision(id, { parameters: { restore_from }, ...more });

/** The schedule's backup after a create or a restore is done, and none other runs. */
const backedUpSince = (id, time) =>
  eventually(`a backup of ${id}`, async () => {
    const [newest] = await backupsOf(id);
    if (newest?.status === "failed") throw new Error(newest.error);
    return newest?.status === "done" && newest.started_at >= time && newest;
  });

function outcome(accepted) {
  expect(accepted).toMatchObject({ status: 202 });
  return untilEnded("the operation", () => read(`/operations/${accepted.body.operation}`));
}

async function logged(id, words) {
  return (await howdah.log()).split("\n").some((line) => line.includes(id) && words.test(line));
}

async function crashAt({ body }, step: RegExp) {
  await eventually(`the step ${step}`, () => logged(body.operation, step));
  await howdah.kill();
  await howdah.up();
}

async function filesIn(folder) {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}

test("a new instance is backed up by itself", async () => {
  expect(await backedUpSince("shop", "")).toMatchObject({ trigger: "schedule", error: null });
});

test("a backup leaves the instance free, and survives the worker's death", async () => {
  await write();
  const accepted = await api("POST", "/backups");
  backupId = accepted.body.id;
  expect((await read("")).state).toBe("provisioned");
  expect(await api("POST", "/backups/latest/restore")).toMatchObject(refusal(422, "ConcurrencyError", backupId));

  await crashAt(accepted, /Backup begins/);

  expect(await outcome(accepted)).toMatchObject({ state: "succeeded" });
  expect(await logged(backupId, /"attempt":2/)).toBe(true);
  const listed = await read("/backups");
  expect(listed.map(({ trigger, status }) => `${trigger} ${status}`)).toEqual(["request done", "schedule done"]);
  expect(listed[0].size).toBeGreaterThan(100_000);
});

test("what cannot be restored to is refused, and nothing stops", async () => {
  const pids = async () => (await status()).nodes.map(({ postgres_pid }) => postgres_pid);
  const before = await pids();
  const { start_time } = await read("/pitr");
  const toTime = (time) => api("POST", "/pitr", { time });

  expect(await toTime(start_time.replace("Z", ""))).toMatchObject(refusal(400, "BadRequest", "zone"));
  expect(await toTime(new Date(Date.parse(start_time) - 1))).toMatchObject(refusal(400, "OutOfRange", start_time));
  expect(await toTime(new Date(Date.now() + 60_000))).toMatchObject(refusal(400, "OutOfRange"));
  expect(await api("POST", "/backups/nothing/restore")).toMatchObject(refusal(404, "NoSuchBackup"));
  expect(await howdah.run("backup", "restore", "shop")).toMatchObject({ code: 2 });

  expect(await read("/restores")).toEqual([]);
  expect(await pids()).toEqual(before);
});

test("after a failover and a dropped table, a restore brings back every row, through a crash", async () => {
  await write();
  const { nodes, primary } = await healthy();
  const { agent_pid, postgres_pid } = nodes.find(({ id }) => id === primary);
  // Frozen, so that another node takes over before the supervisor replaces it.
  process.kill(agent_pid, "SIGSTOP");
  process.kill(postgres_pid, "SIGQUIT");
  await eventually("a failover", async () => ![null, primary].includes((await read("/nodes")).primary));
  await healthy();
  await write();
  const rows = await query(uri, ROWS);
  const time = await timeNow();
  await query(uri, "drop table orders");
  await platform.unbind("shop", "revoked");
  const laterUri = await platform.uri("shop", "later");

  const accepted = await api("POST", "/pitr", { time });
  expect(await platform.bind("shop", "meanwhile")).toMatchObject(refusal(422, "ConcurrencyError"));
  await crashAt(accepted, /Stopping/);

  expect(await outcome(accepted)).toEqual({ state: "succeeded", description: expect.stringContaining("restored to") });
  expect(await logged(accepted.body.operation, /Resuming/)).toBe(true);
  expect(rows).toHaveLength(1500);
  for (const { port } of (await healthy()).nodes) {
    expect(await query(Object.assign(new URL(uri), { port }).href, ROWS)).toEqual(rows);
  }
  expect(await query(laterUri, ROWS)).toEqual(rows);
  await expect(query(revokedUri, "select")).rejects.toMatchObject(NO_LOGIN);
  const [restore] = await read("/restores");
  expect(restore).toMatchObject({ id: accepted.body.operation, status: "done", backup_id: null });
  await backedUpSince("shop", restore.triggered_at);
  expect((await howdah.succeed("backup", "list", "shop")).stdout).toMatch(/Any time from .* can be restored to/);
});

test("a damaged backup fails its verification, and restoring it loses nothing", async () => {
  expect(await howdah.json(backup, "backup", "verify", "shop", backupId)).toMatchObject({
    verified_at: expect.any(String),
  });
  const { label } = JSON.parse(
    (await howdah.log()).split("\n").find((line) => line.includes(backupId) && line.includes("label")),
  );
  const files = (await filesIn(join(howdah.dataDir, "backups"))).filter(
    (path) => path.includes(`/${label}/`) && !path.includes("manifest"),
  );
  const sized = await Promise.all(files.map(async (path) => ({ path, size: (await stat(path)).size })));
  const [{ path }] = sized.sort((a, b) => b.size - a.size);
  const sound = await readFile(path);
  await writeFile(path, Buffer.from(sound).fill(7, Math.floor(sound.length / 3), Math.floor(sound.length / 2)));
  await write();
  const rows = await query(uri, ROWS);

  const verified = await howdah.run("backup", "verify", "shop", backupId);
  expect(verified).toMatchObject({ code: 1, stderr: expect.stringContaining("failed its verification") });
  expect(await read(`/backups/${backupId}`)).toMatchObject({ verified_at: null, error: expect.any(String) });
  expect(seriesIn((await howdah.admin("GET", "/metrics")).body)).toMatchObject({ howdah_backups_damaged: 1 });
  expect(await outcome(await api("POST", `/backups/${backupId}/restore`))).toMatchObject({ state: "failed" });

  expect(await status()).toMatchObject({ state: "provisioned", healthy: true });
  expect(await query(uri, ROWS)).toEqual(rows);
  await writeFile(path, sound);
});

test("another space cannot fork an instance, nor tell that it exists", async () => {
  const unknown = await fork("copy", { instance_id: "none" });
  expect(unknown).toMatchObject(refusal(400, "BadRestoreSource"));
  const same = {
    status: 400,
    body: { ...unknown.body, description: unknown.body.description.replace("none", "shop") },
  };
  expect(await fork("copy", { instance_id: "shop" }, { space_guid: "other" })).toMatchObject(same);
  expect(await fork("copy", { instance_id: "shop" }, { organization_guid: "other" })).toMatchObject(same);

  const early = await fork("copy", { instance_id: "shop", time: "2001-01-01T00:00:00Z" });
  expect(early).toMatchObject(refusal(400, "OutOfRange"));
  const late = await platform.update("shop", { parameters: { restore_from: { instance_id: "shop" } } });
  expect(late).toMatchObject(refusal(400, "BadParameters", "new instance"));
});

test("a deleted instance is forked onto another plan with its last write, and its logins stay out", async () => {
  await write();
  const rows = await query(uri, ROWS);
  await platform.succeed("shop", platform.deprovision("shop"));

  await platform.succeed("copy", fork("copy", { instance_id: "shop" }));

  expect(await fork("copy", { instance_id: "shop" })).toMatchObject({ status: 200 });
  const copyUri = await platform.uri("copy");
  expect(await query(copyUri, ROWS)).toEqual(rows);
  await query(copyUri, "delete from orders");
  const withOldLogin = Object.assign(new URL(uri), { port: new URL(copyUri).port }).href;
  await expect(query(withOldLogin, "select")).rejects.toMatchObject(NO_LOGIN);
});

test("retention removes a deleted instance's backups, and all but the newest of a live one", async () => {
  const first = await backedUpSince("copy", "");
  const folders = () => readdir(join(howdah.dataDir, "backups"));
  expect(await folders()).toHaveLength(2);
  await howdah.kill();
  await howdah.up({ config: { backups: { retention_days: 0.00001 } } });

  const second = await howdah.json(backup, "backup", "create", "copy");

  await eventually("the first backup to expire", async () => (await backupsOf("copy"))[1].status === "deleted");
  expect(await backupsOf("copy")).toMatchObject([{ id: second.id, status: "done" }, { id: first.id }]);
  await eventually("shop's backups to go", () => logged('"shop"', /deleted instance's backups have expired/));
  expect(await folders()).toHaveLength(1);
  expect(await fork("late", { instance_id: "shop" })).toMatchObject(refusal(400, "BadRestoreSource", "no backup left"));
  const expired = await howdah.admin("POST", `/admin/instances/copy/backups/${first.id}/restore`);
  expect(expired).toMatchObject(refusal(422, "BackupNotDone", "expired"));
});
