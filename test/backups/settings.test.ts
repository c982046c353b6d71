// One node that was made while pgBackRest was missing. The second case builds on the first.
import { mkdir, readdir, symlink } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { refusal } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah } from "../harness/index.ts";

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
