// pgvector and PostGIS, which are no part of PostgreSQL. Each case goes on from the one before.
import { delimiter } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { condaBinDir, EXTENSION_MAJORS, toolDirs } from "../../scripts/setup/versions.mjs";
import { type Howdah, query, startHowdah } from "../harness/index.ts";
import { type Commands, commandsOf, valueAt } from "../parameters/kit.ts";

const [from, to] = EXTENSION_MAJORS;
const env = {
  HOWDAH_PG_BIN: EXTENSION_MAJORS.map((major) => condaBinDir("extensions", major)).join(delimiter),
  PATH: [...toolDirs("newest"), process.env.PATH].join(delimiter),
};

const PLACES = `
  create table places (name text, spot geography(point), taste vector(3));
  insert into places values
    ('Berlin', 'point(13.405 52.52)', '[1, 0, 0]'), ('Paris', 'point(2.352 48.857)', '[0, 1, 0]');
  create index by_spot on places using gist (spot);
  create index by_taste on places using hnsw (taste vector_l2_ops);
  create view near_potsdam as select name from places where st_dwithin(spot, 'point(13.06 52.4)', 50000)`;

let howdah: Howdah;
let cli: Commands;
let uri: string;

async function expectBothToWork(address) {
  const indexed = Object.assign(new URL(address), { search: "options=-cenable_seqscan%3Doff" }).href;
  const nearest = "select name from places order by taste <-> '[0.1, 0.9, 0]' limit 1";
  for (const [sql, name, index] of [
    [nearest, "Paris", "by_taste"],
    ["table near_potsdam", "Berlin", "by_spot"],
  ]) {
    expect(await query(indexed, sql)).toEqual([{ name }]);
    expect(JSON.stringify(await query(indexed, `explain ${sql}`))).toContain(index);
  }
  // It needs the table spatial_ref_sys, and PROJ's files.
  expect(await valueAt(address, "round(st_x(st_transform('srid=4326;point(1 0)'::geometry, 3857)))")).toBe(111_319);
}

beforeAll(async () => {
  howdah = await startHowdah({ env, backups: true });
  cli = commandsOf(howdah);
});
afterAll(() => howdah?.dispose());

test(`they are installed on PostgreSQL ${from}, and an app uses their indexes`, async () => {
  await cli.create("shop", { version: from, install_plugins: ["postgis", "vector"] });
  ({ uri } = await cli.bind("shop"));
  await query(uri, PLACES);
  await expectBothToWork(uri);
});

test(`they go through an upgrade to ${to}, and end at its versions`, async () => {
  await howdah.succeed("upgrade", "shop", "--to", String(to));
  await expectBothToWork(uri);
  const outdated = "select name from pg_available_extensions where installed_version <> default_version";
  expect(await query(uri, outdated)).toEqual([]);
});

test("a fork has them, and an export their data", async () => {
  await cli.create("copy", { restore_from: { instance_id: "shop" } });
  await expectBothToWork((await cli.bind("copy")).uri);
  expect((await howdah.succeed("export", "shop")).stdout).toMatch(/Paris\t0101\w+\t\[0,1,0\]/);
});
