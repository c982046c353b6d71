// Imports through a killed control plane, failovers, deletes, and a source that is away.
import { afterAll, beforeAll, expect, test } from "vitest";
import { platformFor } from "../broker/platform.ts";
import { eventually, query } from "../harness/index.ts";
import { checksums, expectExit, openSite } from "./site.ts";

let site = null;
let howdah = null;

beforeAll(async () => {
  site = await openSite();
  ({ howdah } = site);
});
afterAll(() => howdah?.dispose());

const isCopying = ({ phase }) => phase === "copying";
const isFollowing = ({ phase, problem }) => phase === "following" && !problem;

/** Large enough that a test can act while it is being copied. */
const BIG =
  "create table big as select n as id, md5(n::text) as filler from generate_series(1, 1500000) n; alter table big add primary key (id)";

async function killPrimary(name) {
  const { nodes, primary } = (await howdah.admin("GET", `/admin/instances/${name}/status`)).body;
  const { agent_pid, postgres_pid } = nodes.find(({ id }) => id === primary);
  for (const pid of [postgres_pid, agent_pid]) process.kill(pid, "SIGKILL");
  await eventually("another primary", async () => ![null, primary].includes((await site.status(name)).primary));
}

const healthy = (name) => eventually(`${name} to be healthy`, async () => (await site.status(name)).healthy);

test("an online import survives failovers while it copies and follows, a killed worker, a switchover and a backup", async () => {
  const [source, shop] = await Promise.all([site.source("busy", BIG), site.create("shop", "cluster")]);
  expectExit(await source.pgbench("-i", "-q").ended, 0);
  await query(source.uri, "alter table pgbench_history replica identity full");
  const writers = source.pgbench("-n", "-T", "600", "-R", "50");

  const starting = source.import("start", "shop", "--online");
  await site.importWhen("shop", "copy", isCopying);
  await killPrimary("shop");
  expectExit(await starting, 0);

  await healthy("shop");
  await howdah.kill();
  await site.up();
  await killPrimary("shop");
  await healthy("shop");
  await howdah.succeed("switchover", "shop");
  const backup = JSON.parse((await howdah.succeed("backup", "create", "shop", "--json")).stdout);
  await site.importWhen("shop", "follow again", isFollowing);
  expect(writers.child.exitCode).toBeNull();
  writers.child.kill();
  await writers.ended;
  expectExit(await howdah.run("import", "cutover", "shop", "--wait"), 0);

  expect(await checksums(shop)).toEqual(await checksums(source.uri));
  expect(await source.leftovers()).toEqual([]);
  expect(expectExit(await howdah.run("backup", "restore", "shop", backup.id), 1)).toContain("An import was filling");
  await howdah.succeed("delete", "shop", "--force");
}, 300_000);

test("a create with copy_from survives a killed worker", async () => {
  const [source, platform] = await Promise.all([site.source("large", BIG), platformFor(howdah)]);
  const accepted = await platform.provision("copy", { parameters: { copy_from: source.copyFrom } });
  await eventually("the copy", async () => (await platform.poll("copy")).body.description.includes("Copying"));
  await howdah.kill();
  await site.up();

  await platform.succeed("copy", accepted);

  expect(await checksums(await platform.uri("copy"))).toEqual(await checksums(source.uri));
  await platform.succeed("copy", platform.deprovision("copy"));
});

test("trouble shows among the warnings, and a cancel without the source says what to run there", async () => {
  const [source, uri] = await Promise.all([site.source("fickle"), site.create("one")]);
  const warning = (words) =>
    eventually(`a warning of ${words}`, async () =>
      (await site.status("one")).warnings.some((each) => each.includes(words)),
    );
  expectExit(await source.import("start", "one", "--online"), 0);

  await query(source.uri, "alter table customers add note text");
  expect(expectExit(await howdah.run("import", "cutover", "one"), 1)).toContain("customers");
  await warning("schema has changed");
  await site.server.stop();
  await warning("The import is held up");
  const cancelled = await howdah.run("import", "cancel", "one", "--json");
  expectExit(cancelled, 1);
  await warning("pg_drop_replication_slot");

  await site.server.start();
  expect(await source.leftovers()).toHaveLength(2);
  await query(source.uri, JSON.parse(cancelled.stdout).cleanup_sql);
  expect(await source.leftovers()).toEqual([]);
  await howdah.succeed("import", "cancel", "one");
  expect((await site.status("one")).warnings).toEqual([]);

  expectExit(await source.import("start", "one"), 0);
  expect(await checksums(uri)).toEqual(await checksums(source.uri));
});

test("a delete leaves no slot, also when the nodes cannot help", async () => {
  const [source] = await Promise.all([site.source("doomed"), site.create("well"), site.create("sick", "cluster")]);
  for (const name of ["well", "sick"]) expectExit(await source.import("start", name, "--online"), 0);
  expect(await source.leftovers()).toHaveLength(4);
  const { nodes, primary } = await site.status("sick");
  for (const { id } of nodes.toSorted((a, b) => Number(a.id === primary) - Number(b.id === primary))) {
    await howdah.succeed("node", "stop", "sick", id);
  }

  for (const name of ["well", "sick"]) await howdah.succeed("delete", name, "--force");

  expect(await source.leftovers()).toEqual([]);
});

test("no password is kept", () => site.expectNoPassword());
