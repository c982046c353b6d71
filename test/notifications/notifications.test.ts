// From the settings file to real servers, through the CLI. The tests build on each other.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { channelTest, notificationLog } from "../../packages/contracts/src/index.ts";
import { outage } from "../archive/outage.ts";
import { queryControl, storedRows } from "../broker/control-database.ts";
import { createHowdah, eventually, type Howdah, query } from "../harness/index.ts";
import { privateCertificate } from "../login/certificates.ts";
import { LOGIN, SECRET, startMailServer, startWebhook, type Webhook } from "./receivers.ts";

let howdah: Howdah;
let hook: Webhook;
let mailServer: Awaited<ReturnType<typeof startMailServer>>;
let config: Record<string, unknown>;

const told = (event, level) =>
  eventually(`${level} ${event}`, () => hook.received.find((each) => each.event === event && each.level === level));

beforeAll(async () => {
  const certificate = await privateCertificate("127.0.0.1");
  [hook, mailServer, howdah] = await Promise.all([
    startWebhook(),
    startMailServer({ certificate }),
    createHowdah({ backups: true }),
  ]);
  await howdah.writeFile("mail-ca.pem", certificate.ca);
  const { host, port } = mailServer;
  const mail = { host, port, ca_file: "mail-ca.pem", ...LOGIN, from: "howdah@example.com", to: ["dba@example.com"] };
  const channels = [
    { name: "chat", type: "webhook", url: hook.url, secret: SECRET },
    { name: "mail", type: "smtp", ...mail, minimum_level: "SEVERE" },
    { name: "check", type: "script", command: ["/bin/sh", "-c", 'grep -q "$HOWDAH_NOTIFICATION_ID"'] },
  ];
  config = { backups: { every_hours: null }, notifications: { grace_seconds: 1, channels } };
  await howdah.up({ config: { backups: config.backups } });
  await howdah.succeed("create", "shop", "--plan", "single");
});
afterAll(async () => {
  await howdah?.dispose();
  hook?.close();
  mailServer?.close();
});

test("without a channel, a test says how to get one", async () => {
  expect(await howdah.run("notifications", "test")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("notifications.channels"),
  });
});

test("an expiring certificate is tried again until it arrives", async () => {
  // On record, the instance runs an older certificate. An update puts the real one back.
  const [{ deployed }] = await queryControl(howdah, "select deployed from instances");
  Object.assign(deployed.certificates[1], { digest: "older", renewFrom: "2020-01-01T00:00:00Z" });
  await queryControl(howdah, "update instances set deployed = $1", [deployed]);
  await howdah.kill("SIGTERM");
  hook.answer = 503;
  await howdah.up({ config });
  await eventually("two attempts", () => hook.attempts.length >= 2);
  hook.answer = 204;
  expect(await told("certificate_expiring", "WARNING")).toMatchObject({ instance: { name: "shop" }, node: null });
});

test("the channels reach the nodes by a reload, and the errand that brings them reports", async () => {
  const [{ available_updates }] = JSON.parse((await howdah.succeed("drift", "--json")).stdout);
  expect(available_updates).toContainEqual(expect.objectContaining({ type: "template", impact: "reload" }));
  const { stdout: diff } = await howdah.succeed("drift", "shop");
  await howdah.succeed("errand", "deployment-updater");
  expect((await told("errand_finished", "INFO")).detail).toContain("1 updated");

  const tests = await Promise.all(
    [[], ["shop"]].map((on) => howdah.json(channelTest.array(), "notifications", "test", ...on)),
  );
  expect(tests.flat().map(({ error }) => error)).toEqual(Array(6).fill(null));
  expect(mailServer.mails.map(({ user }) => user)).toEqual([LOGIN.username, LOGIN.username]);

  const { stdout: manifest } = await howdah.succeed("manifest", "shop");
  const commands = (await howdah.processes()).map(({ command }) => command);
  const shown = [diff, manifest, await howdah.log(), ...commands, ...(await storedRows(howdah))].join("\n");
  expect(diff).toContain("dba@example.com");
  for (const secret of [SECRET, LOGIN.password, "token-in-the-path"]) expect(shown).not.toContain(secret);
});

test("a node tells of failing archiving with the control plane dead", async () => {
  const { credentials } = (await howdah.admin("PUT", "/admin/instances/shop/bindings/app")).body;
  await howdah.succeed("update", "shop", "-c", '{"archive_timeout": 1}');
  await howdah.kill("SIGTERM");
  const [folder] = await readdir(join(howdah.dataDir, "backups"));
  const end = await outage(join(howdah.dataDir, "backups", folder));
  await query(credentials.uri, "create table notes (text text)");
  const alert = await told("archiving_failing", "SEVERE");
  await end();
  expect(await told("archiving_failing", "INFO")).toMatchObject({ resolves: alert.id, instance: { name: "shop" } });
  await eventually("the mail", () => mailServer.mails.length === 3);
  expect(mailServer.mails[2].text).toContain("Subject: [Howdah SEVERE] shop: WAL archiving fails.");
});

test("the renewed certificate has its all-clear, nothing came twice, and the lists say so", async () => {
  await howdah.up({ config });
  await told("certificate_expiring", "INFO");
  expect(new Set(hook.received.map(({ id }) => id)).size).toBe(hook.received.length);
  const { records } = await howdah.json(notificationLog, "notifications", "list");
  expect(records[0].deliveries).toMatchObject(["chat", "check"].map((channel) => ({ channel, state: "sent" })));
  expect((await howdah.succeed("notifications", "list", "shop")).stdout).toContain("chat sent, check sent, mail sent");
});

test("an errand that fails names the instance, and orphans are told once", async () => {
  await queryControl(howdah, "update instances set major = 99");
  expect((await howdah.run("errand", "deployment-updater")).code).toBe(1);
  await queryControl(howdah, "update instances set state = 'deleted'");
  for (const _ of [1, 2]) await howdah.admin("GET", "/admin/errands/orphan-deployments");
  expect((await told("errand_failed", "SEVERE")).detail).toMatch(/^shop: .*postgresql-99/m);
  await told("orphans_found", "WARNING");
  expect(
    await queryControl(howdah, "select from notifications where content->>'event' = 'orphans_found'"),
  ).toHaveLength(1);
});
