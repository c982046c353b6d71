// One story: back up, go on working, lose the control database and its key, restore.
import { readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { controlUrl, createHowdah, type Howdah, query, startHowdah } from "../harness/index.ts";

let howdah: Howdah;
let file: string;
let uri: string;
let shopId: string;

const admin = async (method, path) => (await howdah.admin(method, `/admin/instances${path}`)).body;
const bind = async (instance, name) => (await admin("PUT", `/${instance}/bindings/${name}`)).credentials.uri;
const secrets = (of = howdah) => readFile(join(of.dataDir, "secrets.json"), "utf8");

beforeAll(async () => {
  howdah = await startHowdah();
  file = join(howdah.scratch, "control.gz");
  await howdah.succeed("create", "shop", "--plan", "single");
  [uri, shopId] = [await bind("shop", "app"), (await admin("GET", "/shop")).id];
  await query(uri, "create table orders as select 1 as id");
});
afterAll(() => howdah?.dispose());

test("a backup is taken while Howdah runs, is private, and cannot be restored under it", async () => {
  // An operation that is under way in the backup. No worker takes up one that its caller runs.
  const control = await controlUrl(howdah);
  await query(
    control,
    `insert into operations (deployment, type, requested_by, plan_id, description, run_by_caller)
       select deployment, 'recover', 'operator', plan_id, '', true from instances;
     update instances set state = 'updating'`,
  );

  await howdah.succeed("control", "backup", file);

  expect((await stat(file)).mode & 0o777).toBe(0o600);
  expect(await howdah.run("control", "restore", file)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Stop it first"),
  });
});

test("a backup goes into an empty database at DATABASE_URL, never over a full one", async () => {
  const other = await createHowdah();
  onTestFinished(() => other.dispose());
  const control = await controlUrl(howdah);
  await query(control, "create database elsewhere");
  const env = { DATABASE_URL: control.replace(/\/postgres\b(?=\?|$)/, "/elsewhere") };
  const restore = () => other.start(["control", "restore", file, "--json"], { env }).ended;

  expect(JSON.parse((await restore()).stdout)).toMatchObject({ without_nodes: [shopId], previous: null });

  expect(await query(env.DATABASE_URL, "select name from instances")).toEqual([{ name: "shop" }]);
  expect(await secrets(other)).toBe(await secrets());
  expect(await restore()).toMatchObject({ code: 2, stderr: expect.stringContaining("has tables in it") });
});

test("a damaged, foreign or missing file changes nothing", async () => {
  await howdah.succeed("create", "later", "--plan", "single");
  await howdah.kill("SIGTERM");
  const whole = await readFile(file);
  const before = await readdir(howdah.dataDir);

  for (const path of [
    await howdah.writeFile("short.gz", whole.subarray(0, -4)),
    await howdah.writeFile("foreign.gz", gzipSync("select 1;\n")),
    "missing.gz",
  ]) {
    const refusal = { code: 2, stderr: expect.stringContaining("Nothing was changed") };
    expect(await howdah.run("control", "restore", path)).toMatchObject(refusal);
  }

  expect(await readdir(howdah.dataDir)).toEqual(before);
});

test("a backup can be taken while Howdah is stopped, but nothing runs on half a restore", async () => {
  await howdah.succeed("control", "backup", "stopped.gz");
  expect((await stat(join(howdah.scratch, "stopped.gz"))).size).toBeGreaterThan(1000);

  await writeFile(join(howdah.dataDir, "control-restore.unfinished"), "");
  await expect(howdah.up()).rejects.toThrow("has not finished");
});

test("with the key lost, a restore brings back instances, bindings and logins, and names what was made since", async () => {
  const before = await secrets();
  await rm(join(howdah.dataDir, "secrets.json"));

  const outcome = await howdah.json(z.any(), "control", "restore", file);
  await howdah.up();

  expect(outcome).toMatchObject({ instances: [shopId], without_nodes: [], interrupted: [shopId] });
  expect(await readdir(outcome.previous)).toEqual(["control"]);
  expect(await secrets()).toBe(before);
  expect(await admin("GET", "")).toMatchObject([{ name: "shop", state: "provisioned" }]);
  expect(await bind("shop", "app")).toBe(uri);
  expect(await query(await bind("shop", "new"), "table orders")).toEqual([{ id: 1 }]);
  expect((await admin("GET", "/shop/events")).find(({ action }) => action === "recover")).toMatchObject({
    outcome: "failed",
  });
  const orphans = (await howdah.admin("GET", "/admin/errands/orphan-deployments")).body;
  expect(orphans).toEqual([{ deployment_name: outcome.orphans[0], instance_id: null }]);
});
