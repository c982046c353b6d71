// Moving in through the CLI, the public API and OSB. Each case begins where the last has ended.
import { createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { listen } from "../../packages/host/src/index.ts";
import { platformFor, refusal } from "../broker/platform.ts";
import { eventually, query, start } from "../harness/index.ts";
import { privateCertificate } from "../login/certificates.ts";
import { checksums, expectExit, openSite, PASSWORD } from "./site.ts";

let site = null;
let howdah = null;
let platform = null;
let source = null;
let shop = null;
let base = null;
let token = null;

beforeAll(async () => {
  site = await openSite();
  ({ howdah } = site);
  [platform, source, shop] = await Promise.all([
    platformFor(howdah),
    site.source("legacy", "grant select on customers to clerk"),
    site.create("shop"),
  ]);
  base = `/v1/instances/${(await howdah.admin("GET", "/admin/instances/shop")).body.id}`;
  token = await issueToken({});
});
afterAll(() => howdah?.dispose());

const issueToken = async (body) => (await howdah.admin("POST", "/admin/instances/shop/tokens", { body })).body.token;

test("the source's URI is no argument, and takes no option that reads a file", async () => {
  expect(expectExit(await howdah.run("import", "start", "shop"), 2)).toContain("HOWDAH_SOURCE_URI");
  expect(expectExit(await howdah.run("import", "start", source.uri), 2)).toContain("no argument");
  const body = { source_uri: `${source.uri}?passfile=passwords` };
  expect(await howdah.api(token, "POST", `${base}/import`, { body })).toMatchObject(
    refusal(400, "BadSource", "passfile"),
  );
});

test("developers cannot make Howdah connect to a server that is not listed, and the operator can", async () => {
  let connections = 0;
  const bystander = createServer((socket) => {
    connections++;
    socket.destroy();
  });
  await listen(bystander, source.copyFrom.host, 0);
  const { port } = bystander.address();
  const body = { source_uri: Object.assign(new URL(source.uri), { port }).href };
  const notAllowed = refusal(422, "SourceNotAllowed", "imports.allowed_sources");
  try {
    expect(await howdah.api(token, "POST", `${base}/import/check`, { body })).toMatchObject(notAllowed);
    expect(await howdah.api(token, "POST", `${base}/import`, { body })).toMatchObject(notAllowed);
    expect(
      await platform.provision("probe", { parameters: { copy_from: { ...source.copyFrom, port } } }),
    ).toMatchObject({ ...notAllowed, status: 400 });
    expect(connections).toBe(0);

    const checked = await howdah.admin("POST", "/admin/instances/shop/import/check", { body });
    expect(checked.body).toMatchObject({ source: null, findings: [{ severity: "blocking" }] });
    expect(connections).toBeGreaterThan(0);
  } finally {
    bystander.close();
  }
});

test("a check names what blocks, and a start is refused for it", async () => {
  expect(expectExit(await source.import("check", "shop"), 1)).toMatch(/Problem: .*clerk/);
  expect(expectExit(await source.import("start", "shop"), 1)).toMatch(/Nothing was imported.*clerk/);
  expect(expectExit(await howdah.run("import", "status", "shop"), 2)).toContain("has had no import");
  await howdah.succeed("update", "shop", "-c", '{"roles": ["clerk"]}');
  expect(JSON.parse((await source.import("check", "shop", "--online", "--json")).stdout).ok).toBe(true);
});

test("on a terminal the URI is asked for, and not shown", async () => {
  const env = { HOWDAH_DATA_DIR: howdah.dataDir, BIN: fileURLToPath(new URL("../../bin/howdah", import.meta.url)) };
  const command = 'stty cols 200 rows 50 && "$BIN" import check shop';
  const { child, output, ended } = start("script", ["-qec", command, "/dev/null"], { env, input: null });
  await eventually("the question", () => output.stdout.includes("The source's URI")).finally(() =>
    child.stdin.write(`${source.uri}\r`),
  );
  expect(expectExit(await ended, 0)).toContain("Nothing stands in the way");
});

test("a source is verified against the CA that is given", async () => {
  const file = await howdah.writeFile("ca.pem", site.ca);
  const stranger = await howdah.writeFile("stranger.pem", (await privateCertificate(source.copyFrom.host)).ca);
  expectExit(await source.import("check", "shop", "--ca-file", file), 0);
  expect(expectExit(await source.import("check", "shop", "--ca-file", stranger), 1)).toMatch(/Problem: .*certificate/);
});

test("a developer's online import keeps out what would spoil it, and its cancel leaves nothing", async () => {
  const ask = (who) => howdah.api(who, "POST", `${base}/import`, { body: { source_uri: source.uri, online: true } });
  const reader = await issueToken({ read_only: true });
  expect(await ask(reader)).toMatchObject({ status: 403 });
  const { body: begun } = await ask(token);
  expect(await ask(token)).toMatchObject({ status: 202, body: { id: begun.id } });
  await site.importWhen("shop", "follow", ({ phase }) => phase === "following");
  expect((await howdah.api(reader, "GET", `${base}/import`)).body.tables).toContainEqual(
    expect.objectContaining({ name: "public.customers", copied_rows: 100 }),
  );
  expect(await source.leftovers()).toHaveLength(2);

  const now = new Date().toISOString();
  for (const [method, path, body] of [
    ["POST", "/shop/stop"],
    ["GET", "/shop/export"],
    ["POST", "/shop/pitr", { time: now }],
    ["PATCH", "/shop", { parameters: { roles: [] } }],
    ["POST", "/shop/import", { source_uri: source.uri }],
    ["POST", "", { name: "fork", plan: "single", parameters: { restore_from: { instance_id: "shop" } } }],
  ]) {
    expect(await howdah.admin(method, `/admin/instances${path}`, { body })).toMatchObject(
      refusal(422, "ImportRunning", "cancel it"),
    );
  }
  expect(await site.status("shop")).toMatchObject({ healthy: true, warnings: [] });

  expect(expectExit(await howdah.run("import", "cancel", "shop"), 0)).toContain("is cancelled");
  expect(await source.leftovers()).toEqual([]);
  expect(await query(shop, "select to_regclass('customers') as found")).toEqual([{ found: null }]);
});

test("an online import under pgbench is cut over with every row, once the writers have stopped", async () => {
  expectExit(await source.pgbench("-i", "-q").ended, 0);
  await query(source.uri, "alter table pgbench_history replica identity full");
  const writers = source.pgbench("-n", "-T", "600", "-R", "100");
  expect(
    expectExit(
      await source.import("start", "shop", "--online", "--ca-file", await howdah.writeFile("ca.pem", site.ca)),
      0,
    ),
  ).toContain("import cutover shop");
  expect(expectExit(await howdah.run("import", "cutover", "shop"), 1)).toMatch(/writ/);
  await query(source.uri, "insert into customers (name) values ('last')");
  expect(writers.child.exitCode).toBeNull();
  writers.child.kill();
  await writers.ended;

  expectExit(await howdah.run("import", "cutover", "shop", "--wait"), 0);

  expect(await checksums(shop)).toEqual(await checksums(source.uri));
  expect(await query(shop, "select customers from totals")).toEqual([{ customers: 101 }]);
  expect(await query(shop, "insert into customers (name) values ('next') returning id")).toEqual([{ id: 102 }]);
  expect(await source.leftovers()).toEqual([]);
  expect(expectExit(await howdah.run("import", "cancel", "shop"), 1)).toContain("is complete");
  const events = (await howdah.api(token, "GET", `${base}/events`)).body.map(
    ({ action, outcome }) => `${action} ${outcome}`,
  );
  expect(events).toEqual(
    expect.arrayContaining(["import accepted", "cancel-import succeeded", "cutover succeeded", "import succeeded"]),
  );
});

test("copy_from fills a new instance, brings the source's roles, and is never shown", async () => {
  const parameters = { copy_from: source.copyFrom };
  const accepted = await platform.provision("copy", { parameters });
  expect(await platform.provision("copy", { parameters })).toMatchObject({ status: 202, body: accepted.body });
  await platform.succeed("copy", accepted);

  expect(await checksums(await platform.uri("copy"))).toEqual(await checksums(source.uri));
  expect((await platform.fetch("copy")).body.parameters).toEqual({ roles: ["clerk"] });
  expect(await platform.provision("copy", { parameters })).toMatchObject({ status: 200 });
  const other = { parameters: { copy_from: { ...source.copyFrom, database: "other" } } };
  expect(await platform.provision("copy", other)).toMatchObject(refusal(409, "InstanceExists", "copy_from"));
  expect(await platform.update("copy", { parameters })).toMatchObject({ status: 200 });
  expect(await platform.update("copy", other)).toMatchObject(refusal(400, "BadParameters", "new instance only"));
});

test("a failed copy fails the create with its cause", async () => {
  const file = await howdah.writeFile(
    "copy.json",
    JSON.stringify({ copy_from: { ...source.copyFrom, password: `${PASSWORD}!` } }),
  );
  expect(expectExit(await howdah.run("create", "wrong", "--plan", "single", "-c", file), 1)).toMatch(
    /The create failed: .*password/,
  );
});

test("no password is kept", () => site.expectNoPassword());
