// One node, made while pgBackRest is missing, as its parameters and the settings change. Each case builds on the last.
import { mkdir, readdir, symlink } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { refusal } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah, query } from "../harness/index.ts";

const SHOP = "/admin/instances/shop";

let howdah: Howdah;

beforeAll(async () => {
  howdah = await createHowdah({ backups: true });
  await howdah.up({ env: { PATH: await allProgramsBut("pgbackrest") } });
  await howdah.succeed("create", "shop");
});
afterAll(() => howdah?.dispose());

async function allProgramsBut(missing) {
  const bin = join(howdah.scratch, "bin");
  await mkdir(bin);
  const seen = new Set([missing]);
  for (const folder of process.env.PATH.split(delimiter)) {
    const names = (await readdir(folder).catch(() => [])).filter((name) => !seen.has(name));
    for (const name of names) seen.add(name);
    await Promise.all(names.map((name) => symlink(join(folder, name), join(bin, name))));
  }
  return bin;
}

const overview = async () => (await howdah.admin("GET", `${SHOP}/backup-overview`)).body;
const endOfBackup = (count) =>
  eventually(`backup ${count} to end`, async () => {
    const { body } = await howdah.admin("GET", `${SHOP}/backups`);
    return body.length === count && body[0].finished_at && body[0];
  });

test("whoever asks for a backup, a restore, a fork or archiving is told what to install", async () => {
  const answers = [
    await howdah.admin("POST", `${SHOP}/backups`),
    await howdah.admin("POST", `${SHOP}/pitr`, { body: { time: new Date() } }),
    await howdah.admin("PATCH", SHOP, { body: { parameters: { continuous_archiving: "enabled" } } }),
    await howdah.admin("POST", "/admin/instances", {
      body: { name: "copy", parameters: { restore_from: { instance_id: "shop" } } },
    }),
  ];
  for (const answer of answers) expect(answer).toMatchObject(refusal(422, "PgBackRestMissing", "package pgbackrest"));
  expect(await overview()).toMatchObject({ archiving: { enabled: false }, backups: [], pitr: { start_time: null } });
});

test("once it is installed, the failing backup names the cure, and the cure works", async () => {
  await howdah.kill();
  await howdah.up();

  expect(await endOfBackup(1)).toMatchObject({ status: "failed", error: expect.stringContaining("howdah restart") });
  await howdah.succeed("restart", "shop");

  expect(await endOfBackup(2)).toMatchObject({ status: "done", trigger: "schedule" });
  expect((await overview()).archiving).toEqual({ enabled: true, problem: null });
  expect((await howdah.admin("GET", `${SHOP}/drift`)).body[0].available_updates).toEqual([]);
});

test("a live instance is forked as of a time, and is left as it is", async () => {
  const uri = (await howdah.admin("PUT", `${SHOP}/bindings/app`)).body.credentials.uri;
  await query(uri, "create table orders as select 1 as id");
  const time = await eventually("the range to reach the present", async () => {
    const [{ now }] = await query(uri, "select clock_timestamp()::text as now");
    const { start_time } = (await howdah.admin("GET", `${SHOP}/pitr`)).body;
    return start_time !== null && new Date(start_time) < new Date(now) && now;
  });
  await query(uri, "insert into orders values (2)");

  await howdah.succeed("create", "copy", "-c", JSON.stringify({ restore_from: { instance_id: "shop", time } }));

  const copy = (await howdah.admin("PUT", "/admin/instances/copy/bindings/app")).body.credentials.uri;
  expect(await query(copy, "select id from orders")).toEqual([{ id: 1 }]);
  expect(await query(uri, "select id from orders")).toHaveLength(2);
  await howdah.succeed("delete", "copy");
});

test("the parameters reach the node, and the schedule goes on without archiving", async () => {
  const uri = (await howdah.admin("PUT", `${SHOP}/bindings/app`)).body.credentials.uri;
  await howdah.succeed("update", "shop", "-c", '{"archive_timeout": "5min"}');
  expect(await query(uri, "show archive_timeout")).toEqual([{ archive_timeout: "5min" }]);
  await howdah.succeed("update", "shop", "-c", '{"continuous_archiving": "disabled"}');
  expect((await overview()).archiving).toEqual({ enabled: false, problem: null });
  const { body: before } = await howdah.admin("GET", `${SHOP}/backups`);

  await howdah.kill();
  await howdah.up({ config: { backups: { every_hours: 0.0001 } } });

  const next = await eventually("the next scheduled backup", async () => {
    const added = (await howdah.admin("GET", `${SHOP}/backups`)).body.at(-before.length - 1);
    return added?.finished_at && added;
  });
  expect(next).toMatchObject({ status: "done", trigger: "schedule" });
});
