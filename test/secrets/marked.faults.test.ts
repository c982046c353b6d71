// One pass through the whole product with marked secrets. The steps build on each other, and the last ones judge.
import { appendFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { SECRET as BOSH_SECRET, FakeBosh } from "../bosh/fake/index.ts";
import { directorSettings } from "../bosh/settings.ts";
import { controlUrl, createHowdah, eventually, query, type Running, start } from "../harness/index.ts";
import { privateCertificate } from "../login/certificates.ts";
import { Visitor } from "../login/visitor.ts";
import { openSite, type Site } from "./site.ts";

let site: Site;
let up: Running;
let uri: string;
let token: string;
let id: string;

const run = (...args: string[]) => site.run(0, args);
const status = async () => (await site.howdah.admin("GET", "/admin/instances/shop/status")).body;
const healthy = () => eventually("shop to be healthy", async () => (await status()).healthy, 120_000);

async function seen(place: string, answering, expected = 200) {
  const { status, headers, body } = await answering;
  site.watch.see(place, JSON.stringify([[...headers], body]));
  expect(status, place).toBe(expected);
}

async function bind(name: string) {
  const { credentials } = (await site.howdah.admin("PUT", `/admin/instances/shop/bindings/${name}`)).body;
  site.watch.markWithin(credentials, `/binding ${name}`);
  return credentials.uri;
}

beforeAll(async () => {
  site = await openSite();
  up = await site.howdah.up({ config: site.config });
});
afterEach(() => site.collect());
afterAll(() => site?.close());

test("create, bind, psql and export", async () => {
  await run("create", "shop", "--plan", "cluster");
  await site.reveal("bind", "shop", "app");
  uri = await bind("app");
  await run("psql", "shop", "-c", "create table notes as select 1 as id from pg_sleep(0.2)");
  for (const binding of (await site.howdah.admin("GET", "/admin/instances/shop")).body.bindings) await bind(binding.id);
  expect(await run("export", "shop")).toContain("notes");
  ({ token, instance_id: id } = await site.reveal("token", "shop"));
  site.watch.mark("token", token);
});

test("a failover, with its hook and its notifications", async () => {
  const primary = (await status()).nodes.find(({ mode }) => mode === "master");
  process.kill(primary.agent_pid, "SIGKILL");
  await eventually("word of the failover", () => site.hook.received.some(({ event }) => event === "failover"));
  await healthy();
  for (const on of [[], ["shop"]]) expect(await site.run(1, ["notifications", "test", ...on])).toContain("refused");
});

test("an addon, its diff, and an errand that rolls it out", async () => {
  const { howdah, marked } = site;
  await howdah.writeFile("tools/release.MF", "name: tools\nversion: 1\n");
  await howdah.writeFile("tools/jobs/probe/bin/run", "#!/bin/sh\nexec sleep 3600\n");
  const properties = { licence: marked("addon's property"), login: "((probe_password))" };
  const addon = {
    releases: [{ name: "tools", version: 1 }],
    addons: [{ name: "probe", jobs: [{ name: "probe", release: "tools", properties }] }],
    variables: [{ name: "probe_password", type: "password" }],
  };
  await run("release", "upload", "tools");
  await run("runtime-config", "update", await howdah.writeFile("addon.yml", stringify(addon)));
  expect(await run("drift", "shop")).toContain("licence");
  await run("errand", "deployment-updater");
});

test("an update to pooling and new certificates", async () => {
  await run(
    "update",
    "shop",
    "-c",
    '{"pooling": "transaction", "log_statement": "all", "force_certificate_rotation": true}',
  );
  expect(await query(await bind("pooled"), "select id from notes")).toEqual([{ id: 1 }]);
  await run("switchover", "shop");
  await run("unbind", "shop", "pooled");
});

test("a backup, a restore, and a backup of the control database", async () => {
  await run("backup", "create", "shop");
  await run("backup", "restore", "shop", "latest");
  await healthy();
  const env = { HOWDAH_CONTROL_PASSPHRASE: site.marked("control backup's passphrase") };
  await site.run(0, ["control", "backup", "control.gz", "--config", "settings.yml"], env);
});

test("wrong logins and broken requests", async () => {
  const { howdah, marked } = site;
  const wrong = marked("wrong password");
  const headers = { authorization: `Basic ${btoa(`operator:${wrong}`)}` };
  await seen("a wrong login", howdah.admin("GET", "/admin/instances", { headers }), 401);
  await seen("a wrong token", howdah.api(`${token}x`, "GET", `/v1/instances/${id}`), 401);
  const outsider = site.watch.mark("cf token", site.foundation.oauthToken("eve").replace("bearer ", ""));
  await seen("an outsider's token", howdah.api(outsider, "GET", `/v1/instances/${id}`), 403);
  await seen("broken JSON", howdah.admin("POST", "/admin/instances", { rawBody: `{"a": ${wrong}}` }), 400);
  await expect(query(Object.assign(new URL(uri), { password: wrong }).href, "select")).rejects.toThrow();
  await site.run(2, ["update", "shop", "-c", await howdah.writeFile("bad.json", `{"work_mem": "${wrong}"}`)]);
  await site.run(2, ["runtime-config", "update", await howdah.writeFile("bad.yml", `a: 1\nkey: ${wrong}: x`)]);
});

test("starts that fail, and a BOSH Director that refuses", async () => {
  const { watch, marked } = site;
  const [other, bosh] = await Promise.all([createHowdah(), FakeBosh.start({ auth: "uaa" })]);
  onTestFinished(() => other.dispose().finally(() => bosh.close()));
  const [{ certificate }, { private_key }] = await Promise.all([privateCertificate("a"), privateCertificate("b")]);
  const pem = await other.writeFile("tls.pem", certificate + watch.mark("broker's TLS key", private_key));
  const database_url = Object.assign(new URL(await controlUrl(site.howdah)), { password: marked("database URL") }).href;
  for (const [config, cause] of [
    [{ database_url }, /password authentication failed/],
    [{ tls: { certificate_file: pem, private_key_file: pem } }, /does not belong/],
    [{ secrets: { broker: { pasword: marked("misplaced password") } } }, /no setting/],
  ]) {
    const { message } = await other.up({ config }).catch((error) => error);
    expect(message).toMatch(cause);
    watch.see("a failed start", message);
  }
  watch.mark("BOSH's client", BOSH_SECRET);
  const config_server = { client: "nobody", client_secret: marked("config server's client") };
  const { output } = await other.up({
    config: { director: { ...(await directorSettings(other, bosh)), config_server } },
  });
  const { code, stdout, stderr } = await other.run("create", "shop", "--plan", "single");
  expect(code).toBe(1);
  watch.see("a Howdah on BOSH", stdout + stderr + JSON.stringify(output) + (await other.log()));
});

test("every report, metric and page", async () => {
  const { howdah, watch } = site;
  for (const command of [
    "status",
    "manifest",
    "events",
    "history",
    "logs",
    "sessions",
    "certificates",
    "backup list",
    "notifications list",
  ]) {
    await run(...command.split(" "), "shop", "--json");
  }
  const { paths } = (await howdah.admin("GET", "/openapi.json")).body;
  const readable = Object.keys(paths).filter((path) => paths[path].get && /^\/(admin|v1|metrics|health)/.test(path));
  const [operation] = (await howdah.api(token, "GET", `/v1/instances/${id}/operations`)).body;
  const [backup] = (await howdah.api(token, "GET", `/v1/instances/${id}/backups`)).body;
  const ids = { node: (await status()).primary, operation: operation.id, backup: backup.id };
  for (const route of readable.filter((path) => !/bindings\/|export|credentials/.test(path))) {
    const path = route.replace(/(?<=instances\/)\{\w+\}/, id).replace(/\{(\w+)\}/g, (all, name) => ids[name] ?? all);
    const { status, body } = await (path.startsWith("/v1")
      ? howdah.api(token, "GET", path)
      : howdah.admin("GET", path));
    watch.see(`GET ${route}: ${status}`, JSON.stringify(body ?? ""));
  }

  const browser = new Visitor();
  const { url: link } = await site.reveal("dashboard");
  watch.mark("login link", link.split(/[/=#]/).at(-1));
  const pages = new Set([link]);
  for (const page of pages) {
    const { url, status, text } = await browser.open(page);
    watch.see(`the page ${new URL(url).pathname}: ${status}`, text);
    for (const [, path] of text.matchAll(/href="(\/dashboard[^"?#.]*)"/g)) {
      if (!/export|log(in|out)/.test(path)) pages.add(howdah.connection.url + path);
    }
  }
  for (const jar of browser.cookies.values()) for (const cookie of jar.values()) watch.mark("session", cookie);
});

test("no secret has shown anywhere", async () => {
  const { watch, hook, mail } = site;
  await site.collect();
  await run("delete", "shop");
  await site.collect();
  watch.see("howdah up", JSON.stringify(up.output));
  watch.see("webhooks", JSON.stringify(hook.attempts.map(({ path: _, ...told }) => told)));
  watch.see("mails", mail.mails.map(({ text }) => text.replace(/=\r\n/g, "")).join("\n"));
  for (const line of site.commandLines()) watch.see(`the command line ${line}`, line);
  expect(watch.leaks()).toEqual([]);
  // A password's verifier lets anyone guess at leisure.
  expect(watch.shown.filter(({ text }) => /SCRAM-SHA-256\$\d+:/.test(text)).map(({ place }) => place)).toEqual([]);
});

test("the watch knew the generated secrets, and looked in every kind of place", () => {
  const secrets = [...new Set(site.watch.secrets.values())].join("\n");
  for (const name of ["replication_password", "agent_password", "probe_password", "ca/private_key", "passphrase"]) {
    expect(secrets).toContain(name);
  }
  const places = [...new Set(site.watch.shown.map(({ place }) => place))].join("\n");
  const logs = ["howdah.log", "control-database.log", "agent.log", "postgresql.log"];
  const routes = ["GET /metrics", "/diff", "/manifest", "/events", "/hooks", "/pitr", "/logs", "/sessions"].map(
    (end) => `${end}: 200`,
  );
  const programs = ["pgbackrest", "bin/pgbouncer", "bin/psql", "agent.mjs", "router.mjs"];
  for (const place of [...logs, ...programs, ...routes, `page /dashboard/instances/${id}: 200`]) {
    expect(places).toContain(place);
  }
});

test("it finds a secret in a log, a command's output and a command line", async () => {
  const { howdah, watch } = site;
  const { password } = new URL(uri);
  await appendFile(join(howdah.dataDir, "logs/howdah.log"), `Basic ${btoa(`app:${password}`)}\n`);
  await site.collect();
  await run("interpolate", await howdah.writeFile("leak.yml", `uri: ${uri}`));
  const { child } = start("sh", ["-c", "read line", password], { input: null });
  const line = await eventually("the sample", () => site.commandLines().find((each) => each.includes("read line")));
  child.kill();
  watch.see("a command line", line);
  const places = ["logs/howdah.log", "howdah interpolate", "a command line"];
  expect(watch.leaks()).toEqual(places.map((place) => expect.stringContaining(`/binding app/password in ${place}`)));
});
