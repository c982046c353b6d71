// Releases, runtime configs, templates and stemcells, on their way into one cluster. The tests build on each other.
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { signalProcess } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { keepingSession, pending } from "./kit.ts";

const CONFIG = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config";
const TEMPLATE = "/admin/templates/postgresql-cluster";
const SECRET = 'it\'s a "$(secret)"';
let howdah: Howdah;
let shop: Shop;
let source: string;

const update = async () => shop.outcome(await howdah.admin("PATCH", SHOP, { body: {} }));
const planVersion = async () =>
  (await howdah.osb("GET", "/v2/catalog")).body.services[0].plans[1].maintenance_info.version;
const setting = (name, value) => stringify([{ type: "replace", path: `${CONFIG}/${name}?`, value }]);
const putTemplate = (content, ...ops) =>
  howdah.admin("PUT", TEMPLATE, { body: { content, ops_files: ops.map((each) => ({ content: each })) } });
const runtimeConfig = (version, rules = {}) =>
  stringify({
    releases: [{ name: "tools", version }],
    addons: [{ name: "watch", jobs: [{ name: "probe", release: "tools", properties: { token: SECRET } }], ...rules }],
  });
const putConfig = (...args) =>
  howdah.admin("PUT", "/admin/runtime-configs/watch", { body: { content: runtimeConfig(...args) } });
const sleepers = async () => (await howdah.processes()).filter(({ command }) => command.startsWith("sleep"));
/** Each line is one start of the addon beside that node. */
const startsOn = async ({ data_dir }) =>
  (await readFile(join(data_dir, "../../job-logs/probe.log"), "utf8")).split("\n").filter((line) => /^v\d/.test(line));

async function releaseFolder(version, ending = "sleep 600", job = "probe") {
  const script = `#!/bin/sh\nprintf '%s\\n' "v${version} $HOWDAH_NODE_ID $HOWDAH_JOB_PROPERTIES"\n${ending}\n`;
  await howdah.writeFile(`tools-${version}/jobs/${job}/bin/run`, script);
  return dirname(await howdah.writeFile(`tools-${version}/release.MF`, `name: tools\nversion: ${version}\n`));
}

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
});
afterAll(() => howdah?.dispose());

test("a release is kept once, and a version cannot change its content", async () => {
  for (const _ of ["first", "again"]) await howdah.succeed("release", "upload", await releaseFolder(1));
  const changed = await howdah.run("release", "upload", await releaseFolder(1, "exit 0"));
  expect(changed).toMatchObject({ code: 2, stderr: expect.stringContaining("Raise the version") });
  expect((await howdah.succeed("release", "list")).stdout.match(/^tools +1 +probe$/gm)).toHaveLength(1);
  expect(await pending(howdah)).toEqual([]);
});

test("a runtime config takes its values from -v and -l, and one that is missing names those options", async () => {
  const file = await howdah.writeFile(
    "values.yml",
    `releases: [{ name: tools, version: ((tools.version)) }]
addons:
  - name: ((addon))
    include: { instance_groups: [((group))] }
    jobs: [{ name: probe, release: tools, properties: { every: ((seconds)), token: ((token)) } }]
variables: [{ name: token, type: password }]`,
  );
  const vars = await howdah.writeFile(
    "vars.yml",
    Buffer.from("\uFEFFtools: { version: 1 }\r\naddon: old\r\n", "utf16le"),
  );
  const update = (...args) => howdah.run("runtime-config", "update", file, "--name", "values", "--json", ...args);
  const given = ["-l", vars, "-v", "addon=watch", "-v", "group=pg", "-v", "seconds=5"];

  for (const [count, lacking] of [
    [0, "tools"],
    [4, "group"],
    [6, "seconds"],
  ]) {
    const cure = new RegExp(`\\(\\(${lacking}\\)\\) has no value.* with -v ${lacking}=VALUE, or in a file with -l`);
    expect(await update(...given.slice(0, count))).toMatchObject({ code: 2, stderr: expect.stringMatching(cure) });
  }
  expect((await howdah.admin("GET", "/admin/runtime-configs")).body).toEqual([]);

  const stored = JSON.parse((await update(...given)).stdout);
  expect(stored).toMatchObject({ addons: ["watch"], plans: expect.arrayContaining(["cluster"]) });
  const { runtime_configs } = JSON.parse(await readFile(join(howdah.dataDir, "director/catalog.json"), "utf8"));
  expect(runtime_configs[0].content).toMatch(/every: 5\s+token: "?\(\(token\)\)/);
  await howdah.succeed("runtime-config", "delete", "--name", "values");
});

test("a runtime config is drift only where its rules match, and a broken one is refused", async () => {
  const broken = await howdah.run("runtime-config", "update", await howdah.writeFile("bad.yml", runtimeConfig(7)));
  expect(broken).toMatchObject({ code: 2, stderr: expect.stringMatching(/bad\.yml, line 3.*no version 7/) });
  expect((await howdah.admin("GET", "/admin/runtime-configs")).body).toEqual([]);

  const missing = { exclude: { instance_groups: ["pg"] } };
  expect((await putConfig(1, missing)).body.plans).toEqual([]);
  expect([await pending(howdah), await planVersion()]).toEqual([[], "1.0.0"]);

  const { name } = (await howdah.admin("GET", `${SHOP}/manifest`)).body;
  const clashing = {
    include: { deployments: [name] },
    jobs: [{ name: "probe", release: "tools", properties: { a: "((b))" } }],
  };
  expect(await putConfig(1, clashing)).toMatchObject({
    status: 400,
    body: { description: expect.stringContaining(`instance "shop"`) },
  });
  await putConfig(1, { include: { deployments: [name] } });
  expect([await pending(howdah), await planVersion()]).toMatchObject([[{ type: "runtime_config" }], "1.0.0"]);
  await putConfig(1, missing);
  expect(await pending(howdah)).toEqual([]);

  await howdah.succeed(
    "runtime-config",
    "update",
    await howdah.writeFile("ok.yml", runtimeConfig(1)),
    "--name",
    "watch",
  );
  expect(await planVersion()).toBe("1.1.0");
  const { stdout } = await howdah.succeed("drift", "shop");
  expect(stdout).toMatch(/^shop +runtime_config +watch +- +\w+ +reload$/m);
  expect(stdout).toMatch(/^\+ +token: <redacted>$/m);
  expect(stdout + (await howdah.log())).not.toContain("$(secret)");
});

test("an addon comes to run beside each node, with its properties, and drops no session", async () => {
  expect(await keepingSession(shop.uri, update)).toMatchObject({ state: "succeeded" });
  for (const node of await shop.healthy()) {
    expect(await startsOn(node)).toEqual([`v1 ${node.id} ${JSON.stringify({ token: SECRET })}`]);
  }
  expect(await pending(howdah)).toEqual([]);
  const [victim, ...others] = await sleepers();
  expect(others).toHaveLength(2);
  signalProcess(victim, "SIGKILL");
  await eventually("the addon to be restarted", async () => {
    return (await sleepers()).filter(({ pid }) => pid !== victim.pid).length === 3;
  });
});

test("a recreated node keeps the addon that is deployed, and one that fails is rolled back", async () => {
  await howdah.succeed("release", "upload", await releaseFolder(2, "exit 3"));
  await putConfig(2);
  const [, standby] = await shop.healthy();
  const before = await startsOn(standby);
  await shop.outcome(await howdah.admin("POST", `${SHOP}/nodes/${standby.id}/recreate`));
  expect(await startsOn(standby)).toEqual([...before, before[0]]);

  const { state, description } = await keepingSession(shop.uri, update);
  expect([state, description]).toEqual(["failed", expect.stringMatching(/probe .* code 3.* rolled back/)]);
  expect(description).not.toContain("$(secret)");
  const starts = await Promise.all((await shop.healthy()).map(startsOn));
  // Nodes are counted, not starts: a failed job is restarted until the rollback reaches it.
  expect(starts.filter((lines) => lines.some((line) => line.startsWith("v2")))).toHaveLength(1);
  expect(await sleepers()).toHaveLength(3);
  await putConfig(1);
  expect(await pending(howdah)).toEqual([]);
});

test("deleting the runtime config is drift, and the update ends the addons and their children", async () => {
  await howdah.succeed("runtime-config", "delete", "--name", "watch");
  expect((await howdah.admin("DELETE", "/admin/runtime-configs/watch")).status).toBe(404);
  expect(await pending(howdah)).toMatchObject([{ type: "runtime_config", name: "watch", version: null }]);
  await update();
  expect(await sleepers()).toEqual([]);
});

test("a template or ops file that fails for any plan is refused, and one that renders the same is no drift", async () => {
  source = (await howdah.succeed("template", "show", "postgresql-cluster")).stdout;
  const version = await planVersion();
  const forFive = `${source}{{#if (eq plan.nodes 5)}}\nbroken: [\n{{/if}}\n`;
  for (const [args, cause] of [
    [[forFive], /plan cluster-5.*line \d+/],
    [[source, "- { type: remove, path: /nothing }"], /Ops file 1 .*line 1/],
    [[source, setting("work_mem", "plenty")], /PostgreSQL refuses.*work_mem/],
    [[source.replace("database: app", "database: main")], /instance "shop".*name cannot change/],
    [[source.replace("{{plan.nodes}}", "2")], /1, 3, 5 or 7/],
  ]) {
    expect(await putTemplate(...args)).toMatchObject({
      status: 400,
      body: { description: expect.stringMatching(cause) },
    });
  }
  expect((await howdah.admin("GET", TEMPLATE)).body).toMatchObject({ content: source, uploaded_at: null });
  expect((await howdah.admin("PUT", "/admin/templates/new", { body: { content: "a: [" } })).status).toBe(400);

  expect((await putTemplate(`# Ours.\n${source}`)).status).toBe(200);
  expect([await pending(howdah), await planVersion()]).toEqual([[], version]);
});

test("a release is refused when a template that asks for the latest needs a job that it lacks", async () => {
  const ops = stringify([
    { type: "replace", path: "/releases/-", value: { name: "tools", version: "latest" } },
    { type: "replace", path: "/instance_groups/name=pg/jobs/-", value: { name: "probe", release: "tools" } },
  ]);
  expect((await putTemplate(source, ops)).status).toBe(200);
  const refused = await howdah.run("release", "upload", await releaseFolder(3, "", "renamed"));
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/plan cluster.*no such job/) });
  expect(await pending(howdah)).toMatchObject([{ type: "release", version: "2" }, { type: "template" }]);
});

test("an uploaded setting is applied by a reload, and templates-uploader brings the shipped template back", async () => {
  const version = await planVersion();
  const files = [
    await howdah.writeFile("t.hbs", source),
    "-o",
    await howdah.writeFile("o.yml", setting("work_mem", "7MB")),
  ];
  await howdah.succeed("template", "upload", "postgresql-cluster", ...files);
  expect(await planVersion()).not.toBe(version);
  expect(await pending(howdah)).toMatchObject([{ type: "template", impact: "reload" }]);
  await keepingSession(shop.uri, update);
  expect(await query(shop.uri, "show work_mem")).toEqual([{ work_mem: "7MB" }]);

  const restored = await howdah.admin("POST", "/admin/errands/templates-uploader");
  expect(restored.body.restored).toEqual(["postgresql-cluster"]);
  expect((await howdah.admin("GET", `${SHOP}/diff`)).body.diff.slice(-2).join("\n")).toMatch(
    /^- +work_mem: 7MB\n\+ +work_mem: 4MB$/,
  );
});

test("a standby that does not come back is rolled back, and the primary is never touched", async () => {
  await putTemplate(source, setting("shared_preload_libraries", "no_such_library"));
  await shop.whileWriting(async () => {
    const { state, description } = await keepingSession(shop.uri, update);
    expect([state, description]).toEqual(["failed", expect.stringMatching(/no_such_library.*rolled back/s)]);
  });
  await putTemplate(source, setting("work_mem", "7MB"));
  expect(await pending(howdah)).toEqual([]);
});

test("a reload that would fail every new session is rolled back before it reaches the primary", async () => {
  await putTemplate(source, setting("session_preload_libraries", "no_such_library"));
  const [primary] = await shop.healthy();
  const { description, steps } = await keepingSession(shop.uri, update);
  expect(description).toMatch(/refuses sessions.*no_such_library.*rolled back/s);
  expect(steps.join()).not.toContain(primary.id);
  await shop.expectNothingLost();
  await putTemplate(source, setting("work_mem", "7MB"));
});

test("a plan change tries its settings before it gives up the standbys", async () => {
  const single = "/admin/templates/postgresql-single";
  const { content } = (await howdah.admin("GET", single)).body;
  const ops_files = [{ content: setting("shared_preload_libraries", "no_such_library") }];
  await howdah.admin("PUT", single, { body: { content, ops_files } });
  const ids = async () => (await shop.status()).nodes.map(({ id }) => id);
  const before = await ids();
  const { description } = await shop.outcome(await howdah.admin("PATCH", SHOP, { body: { plan: "single" } }));
  expect(description).toMatch(/no_such_library.*rolled back/s);
  expect(await ids()).toEqual(before);
  await shop.expectNothingLost();
});

test("a stemcell recreates the standbys, switches over once, and then recreates the old primary", async () => {
  const stemcell = { name: "howdah-host", operating_system: "host", version: "9000" };
  await howdah.admin("POST", "/admin/stemcells", { body: stemcell });
  const [primary, ...standbys] = await shop.healthy();
  await shop.whileWriting(async () => {
    const { steps } = await update();
    expect(steps.filter((step) => /node|Switching/.test(step))).toEqual([
      ...standbys.map(({ id }, index) => `Recreating node ${id} (${index + 1} of 3)`),
      `Switching over from ${primary.id}`,
      `Recreating node ${primary.id} (3 of 3)`,
    ]);
  });
  expect((await shop.healthy())[0].term).toBe(primary.term + 1);
});
