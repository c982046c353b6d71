// What the broker does when a step around an upgrade fails. Each case builds on those before it.
import { chmod, readdir, rm } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah, query, runToEnd } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { watching } from "./instance.ts";

const majors = await twoMajors();
const [from, to] = [majors.older.major, majors.newer.major];
const SETTINGS = { backups: { every_hours: null } };

let howdah: Howdah;
let platform: Platform;
let shop: ReturnType<typeof watching>;
let uri: string;

beforeAll(async () => {
  const env = { ...majors.env };
  howdah = await createHowdah({ backups: true, env, config: SETTINGS });
  const wrapper = await howdah.writeFile(
    "bin/pgbackrest",
    `#!/bin/sh
    for major in ${from} ${to}; do
      case "$*" in *" backup "*"/postgresql$major "*) [ -e '${howdah.scratch}'/fail-$major ] && echo "No room" >&2 && exit 1 ;; esac
    done
    # No pgBackRest knows this catalog version, as an old one does not know a new major's.
    for argument; do
      case "$argument" in --pg1-path=*/rehearsal/*)
        [ -e '${howdah.scratch}'/too-old ] &&
          printf zzzz | dd of="\${argument#*=}/global/pg_control" bs=1 seek=12 conv=notrunc status=none ;;
      esac
    done
    PATH='${env.PATH}' exec pgbackrest "$@"`,
  );
  for (const path of [wrapper, dirname(wrapper)]) await chmod(path, 0o755);
  env.PATH = dirname(wrapper) + delimiter + env.PATH;
  await howdah.up();
  platform = await platformFor(howdah);
  shop = watching(howdah, "shop");
  await platform.succeed(
    "shop",
    platform.provision("shop", { parameters: { version: from, install_plugins: ["citext"] } }),
  );
  uri = await platform.uri("shop");
  await query(
    uri,
    "create table names (name citext, sorted text collate \"de-x-icu\"); insert into names values ('Ä', 'Ä')",
  );
});
afterAll(() => howdah?.dispose());

const update = (parameters) => platform.update("shop", { parameters });
const outcome = async (parameters) => platform.outcome("shop", await update(parameters));
const failBackups = (major) => howdah.writeFile(`fail-${major}`, "");
const failed = (words) => ({ state: "failed", instance_usable: true, description: expect.stringMatching(words) });

test("a stopped instance is not upgraded", async () => {
  await howdah.succeed("stop", "shop");
  expect(await update({ version: to })).toMatchObject(refusal(422, "InstanceStopped"));
  await howdah.succeed("start", "shop");
});

test("without its first backup, an upgrade changes nothing", async () => {
  const before = await shop.read("/status");
  const flag = await failBackups(from);
  expect(await outcome({ version: to, work_mem: "9MB" })).toEqual(failed(/backup failed.*as before/s));
  await rm(flag);
  expect((await shop.read("/status")).nodes[0].postgres_pid).toBe(before.nodes[0].postgres_pid);
  expect((await shop.read()).parameters).toEqual({ version: from, install_plugins: ["citext"] });
  expect(await update({})).toMatchObject({ status: 200 });
});

test("a major that pgBackRest cannot back up is refused before apps wait", async () => {
  const before = await shop.read("/status");
  const flag = await howdah.writeFile("too-old", "");
  const cause = `too old to back up PostgreSQL ${to}`;
  const checked = await howdah.run("upgrade", "shop", "--to", String(to), "--check");
  expect(checked).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  expect(await outcome({ version: to })).toEqual(failed(new RegExp(`${cause}.*newer pgBackRest.*as before`, "s")));
  await rm(flag);
  expect((await shop.read("/status")).nodes[0].postgres_pid).toBe(before.nodes[0].postgres_pid);
  expect(await shop.majorsOnDisk()).toEqual([[from]]);
});

test("after apps are let in, a failure leaves the new major, and the old data until there is a backup", async () => {
  await failBackups(to);
  const ended = await outcome({ version: to, install_plugins: ["hstore"], delete_plugins: ["citext"] });
  expect(ended).toEqual(failed(new RegExp(`runs PostgreSQL ${to} and stays on it.*old major's data is kept`, "s")));
  expect(await shop.read()).toMatchObject({ version: to, parameters: { install_plugins: ["citext", "hstore"] } });
  expect(await query(uri, "select name from names")).toEqual([{ name: "Ä" }]);
  expect(await query(uri, "select from pg_extension where extname = 'hstore'")).toHaveLength(1);
  expect(await shop.majorsOnDisk()).toEqual([[from, to]]);
  expect(await shop.read("/pitr")).toEqual({ start_time: null, end_time: null });
  const fork = await platform.provision("copy", { parameters: { restore_from: { instance_id: "shop" } } });
  expect(fork).toMatchObject(refusal(400, "BadRestoreSource", `"version":"${from}"`));
});

test("an update that asks nothing tries what is left again, and a good backup ends it", async () => {
  expect(await outcome({})).toEqual({ state: "succeeded", description: expect.stringContaining("data is kept") });
  await rm(join(howdah.scratch, `fail-${to}`));
  await howdah.succeed("backup", "create", "shop");
  await eventually("the old data to go", async () => (await shop.majorsOnDisk()).join() === String(to));
});

test("the old major forks to the end of its archive", async () => {
  const parameters = { version: from, restore_from: { instance_id: "shop" } };
  await platform.succeed("past", platform.provision("past", { parameters }));
  expect(await query(await platform.uri("past"), "select name from names")).toEqual([{ name: "Ä" }]);
});

test("a new stemcell rebuilds the indexes whose collation has changed, and no others", async () => {
  await query(uri, "create index sorted_names on names (sorted)");
  await query(uri, "create table numbers (n int primary key)");
  const [{ data_dir, port }] = (await shop.read("/status")).nodes;
  const outdate = "update pg_collation set collversion = '1' where collname = 'de-x-icu'";
  // The socket's full path would be too long.
  const login = ["--host=/proc/self/cwd", `--port=${port}`, "--username=postgres", "app"];
  const cwd = join(data_dir, "../../vm/run");
  expect(await runToEnd(join(majors.newer.binDir, "psql"), ["-c", outdate, ...login], { cwd })).toMatchObject({
    code: 0,
  });
  await howdah.succeed("backup", "create", "shop");
  const [stemcell] = (await howdah.admin("GET", "/admin/stemcells")).body;
  await howdah.admin("POST", "/admin/stemcells", { body: { ...stemcell, version: "1000" } });

  const { stdout } = await howdah.succeed("update", "shop");

  expect(stdout).toMatch(/rebuilt.*sorted_names/);
  expect(stdout).not.toContain("numbers_pkey");
  expect(await update({})).toMatchObject({ status: 200 });
});

test("a restore from before that stemcell rebuilds them again", async () => {
  const [{ id }] = await shop.read("/backups");
  const { body } = await howdah.admin("POST", `/admin/instances/shop/backups/${id}/restore`);
  expect(await shop.end(body.operation)).toMatchObject({
    state: "succeeded",
    description: expect.stringMatching(/rebuilt.*sorted_names/),
  });
});

test("the old stanza expires with retention", async () => {
  await platform.succeed("past", platform.deprovision("past"));
  await howdah.kill();
  await howdah.up({ config: { backups: { ...SETTINGS.backups, retention_days: 1e-6 } } });
  await eventually("the old backups to expire", async () => !(await shop.backups()).includes(`${from} done`));
  await eventually("the old major's WAL to go", async () => {
    const files = await readdir(join(howdah.dataDir, "backups"), { recursive: true }).catch(() => null);
    return (
      files && !files.some((file) => file.includes(`/${from}-1`)) && files.some((file) => file.includes(`/${to}-1`))
    );
  });
  expect(await shop.backups()).toContain(`${to} done`);
});
