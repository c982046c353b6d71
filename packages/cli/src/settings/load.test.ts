import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { type DataDir, locateDataDir } from "../data-dir.ts";
import { loadSettings } from "./load.ts";

let dataDir: DataDir;

beforeEach(async () => {
  dataDir = locateDataDir(await mkdtemp(join(tmpdir(), "howdah-settings-")));
});
afterEach(() => rm(dataDir.root, { recursive: true }));

async function load(content: string | Buffer, env = {}) {
  await writeFile(dataDir.settings, content);
  return loadSettings(null, dataDir, env);
}

test("no file, or one with only comments, gives the defaults", async () => {
  const defaults = await loadSettings(null, dataDir, {});
  expect(defaults).toMatchObject({ host: "127.0.0.1", node_host: "127.0.0.1", port: 7432 });
  expect(await load("# port: 1\n")).toEqual(defaults);
});

test("a chosen file has to exist", async () => {
  await expect(loadSettings(dataDir.settings, dataDir, {})).rejects.toThrow("config.yml does not exist");
});

test("the environment overrides the file, unless the variable is empty", async () => {
  const env = { HOWDAH_PORT: "9", DATABASE_URL: "" };
  const settings = await load("port: 8\ndatabase_url: postgresql://db/x\n", env);
  expect(settings).toMatchObject({ port: 9, database_url: "postgresql://db/x" });
});

test("HOWDAH_ALLOW_BLOCKING overrides its one setting, and must be a truth value", async () => {
  const file = "maintenance: { allow_blocking: true, max_block_days: 3 }\n";
  expect((await load("")).maintenance.allow_blocking).toBe(false);
  expect((await load("", { HOWDAH_ALLOW_BLOCKING: "1" })).maintenance.allow_blocking).toBe(true);
  const overridden = await load(file, { HOWDAH_ALLOW_BLOCKING: "False" });
  expect(overridden.maintenance).toMatchObject({ allow_blocking: false, max_block_days: 3 });
  await expect(load("", { HOWDAH_ALLOW_BLOCKING: "maybe" })).rejects.toThrow("must be true or false");
});

test("a relative path starts beside the file, or for a variable in the working directory", async () => {
  const text = "template_dirs: [mine]\npg_bin: pg/bin:/opt/pg\n";
  expect(await load(text)).toMatchObject({
    template_dirs: [join(dataDir.root, "mine")],
    pg_bin: `${join(dataDir.root, "pg/bin")}:/opt/pg`,
  });
  expect((await load(text, { HOWDAH_PG_BIN: "other" })).pg_bin).toBe(resolve("other"));
});

test("reads a file saved on Windows", async () => {
  expect((await load(Buffer.from("\uFEFF# é\r\nport: 8\r\n", "utf16le"))).port).toBe(8);
});

test.each([
  ["port: 8\nhost: [\n", "config.yml, line 3"],
  ["host: localhost\nprot: 8\n", "line 2: there is no setting prot"],
  ["\nport: 70000\n", "line 2: port: must be a whole number"],
  ["node_host: 0.0.0.0\n", "line 1: node_host: must be the one address"],
  ["plans:\n  - id: a\n    name: Big\n", "line 3: plans.0.name"],
  ["maintenance:\n  allow_blockng: true\n", "line 2: there is no setting maintenance.allow_blockng"],
  ["maintenance:\n  default_window: { days: [sun], start: 3am, duration_minutes: 60 }\n", "start: must be a time"],
  ["port=8\n", 'line 1: settings are written as "name: value"'],
])("refuses %j", async (text, message) => {
  await expect(load(text)).rejects.toThrow(message);
});

test("names a wrong variable without repeating its value", async () => {
  await expect(load("", { DATABASE_URL: "mysql://me:secret@db" })).rejects.toThrow(
    /^DATABASE_URL: must look like postgresql:\/\/user:password@host:port\/database\.$/,
  );
});

test("backups are daily and kept for a week, and a relative repository starts beside the file", async () => {
  expect((await load("")).backups).toMatchObject({ enabled: true, every_hours: 24, retention_days: 7 });
  const { backups } = await load("backups: { repository: { type: folder, path: vault } }", { HOWDAH_BACKUPS: "off" });
  expect(backups).toMatchObject({ enabled: false, repository: { path: join(dataDir.root, "vault") } });
  await expect(load("backups:\n  retention_days: 0\n")).rejects.toThrow(/line 2: backups.retention_days: must be/);
  const misspelt = "backups: { repository: { type: folder, path: vault, bukket: b } }";
  await expect(load(misspelt)).rejects.toThrow("no setting backups.repository.bukket");
  await expect(load("", { HOWDAH_BACKUPS: "daily" })).rejects.toThrow("HOWDAH_BACKUPS: must be true or false");
});

test.each([
  ["{ name: a, type: pigeon }", "must be webhook, script or smtp"],
  [
    "{ name: a, type: webhook, url: 'ftp://host/T0KEN', secret: 0123456789abcdef }",
    "url: must be an http or https URL",
  ],
  ["{ name: a, type: webhook, url: 'https://host', secret: T0KEN }", "secret: must have at least 16 characters"],
  ["{ name: a, type: script, command: page.sh }", "must be a list: a program, then arguments"],
  ["{ name: a, type: script, command: [page.sh] }", "must be an absolute path"],
  ["{ name: a, type: script, command: [/a], level: INFO }", "there is no setting notifications.channels.0.level"],
  ["{ name: a, type: script, command: [/a] }, { name: a, type: script, command: [/b] }", "have the same name"],
  ["{ name: a, type: smtp, host: m, from: a@b, to: [c@d], tls: none, username: u, password: T0KEN }", "without TLS"],
])("the notification channel %s is refused", async (channel, cause) => {
  const { message } = await load(`notifications:\n  channels: [${channel}]\n`).catch((error) => error);
  expect(message).toContain(cause);
  expect(message).not.toContain("T0KEN");
});

test("every Director offers the same plans", async () => {
  const names = async (content: string) => (await load(content)).plans.map(({ name }) => name);
  const bosh = "director: { type: bosh, url: https://127.0.0.1:25555, client: howdah }";
  expect(await names("")).toContain("cluster-two-sites");
  expect(await names(bosh)).toEqual(await names(""));
});
