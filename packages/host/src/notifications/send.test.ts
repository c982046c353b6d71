import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { channel, notificationSettings } from "@howdah/contracts";
import { describe, expect, onTestFinished, test } from "vitest";
import { privateCertificate } from "../../../../test/login/certificates.ts";
import { LOGIN, SECRET, startMailServer, startWebhook } from "../../../../test/notifications/receivers.ts";
import { identify } from "../processes.ts";
import { afterAttempt, allClear, deliveriesFor } from "./deliveries.ts";
import { sendNotification } from "./send.ts";

const NOW = new Date("2031-01-31T18:00:00Z");
const ALERT = {
  id: "a1",
  at: NOW.toISOString(),
  level: "WARNING",
  event: "standby_lost",
  resolves: null,
  instance: { id: "i1", name: "shop $(id)\r\nBcc: thief@example.com" },
  node: "pg1",
  summary: "The standby pg1 is lost.",
  detail: "Its agent does not answer.",
};
const certificate = await privateCertificate("127.0.0.1");

const send = (settings, news = ALERT) =>
  sendNotification(channel.parse({ name: "c", timeout_seconds: 25, ...settings }), news);

function closedAtEnd(server) {
  onTestFinished(() => void server.close());
  return server;
}

describe("a webhook", () => {
  const webhook = ({ url }, more = {}) => ({ type: "webhook", url, secret: SECRET, ...more });

  test("gets the notification, signed together with the time of the attempt", async () => {
    const hook = closedAtEnd(await startWebhook());
    expect(await send(webhook(hook))).toBeNull();
    expect(hook.received).toMatchObject([{ ...ALERT, headers: { "howdah-id": "a1" } }]);
    expect(Math.abs(hook.received[0].headers["howdah-timestamp"] - Date.now() / 1000)).toBeLessThan(60);
    expect(await send(webhook(hook, { secret: "another-secret-altogether" }))).toContain("HTTP 401");
  });

  test("fails on a redirect or on silence, without naming its path", async () => {
    const hook = closedAtEnd(await startWebhook());
    hook.answer = 307;
    expect(await send(webhook(hook))).toBe("The webhook answered HTTP 307.");
    expect(hook.attempts).toHaveLength(1);
    hook.answer = "hang";
    expect(await send(webhook(hook, { timeout_seconds: 1 }))).toBe("It took more than 1 s.");
  });

  test("must have a certificate that is trusted", async () => {
    const hook = closedAtEnd(await startWebhook({ certificate }));
    expect(await send(webhook(hook))).toContain("set the channel's ca_file");
    expect(await send(webhook(hook, { ca: certificate.ca }))).toBeNull();
  });
});

describe("mail", () => {
  const to = ["dba@example.com", "pager@example.com"];
  const smtp = ({ host, port }, more = {}) => ({ type: "smtp", host, port, from: "howdah@example.com", to, ...more });

  test.each(["starttls", "implicit"])("logs in over %s, and a name adds no header", async (tls) => {
    const server = closedAtEnd(await startMailServer({ certificate, secure: tls === "implicit" }));
    expect(await send(smtp(server, { tls, ca: certificate.ca, ...LOGIN }))).toBeNull();
    expect(server.mails).toMatchObject([{ to, user: LOGIN.username, secure: true }]);
    const [headers] = server.mails[0].text.split("\r\n\r\n");
    expect(headers).toContain("Subject: [Howdah WARNING] shop $(id) Bcc:");
    expect(headers).not.toMatch(/^Bcc/m);
    expect(server.mails[0].text).toContain(ALERT.detail);
  });

  test("is not sent in the clear, to an unknown server, or with a wrong login", async () => {
    const [plain, secured] = [await startMailServer(), await startMailServer({ certificate })].map(closedAtEnd);
    expect(await send(smtp(plain, LOGIN))).toContain("STARTTLS");
    expect(await send(smtp(secured, LOGIN))).toContain("set the channel's ca_file");
    const wrong = { ca: certificate.ca, ...LOGIN, password: "mistyped" };
    expect(await send(smtp(secured, wrong))).toBe("The mail server refused the login.");
    expect([...plain.mails, ...secured.mails]).toEqual([]);
  });

  test("goes to a relay without TLS when told to, and an all-clear answers its alert", async () => {
    const server = closedAtEnd(await startMailServer());
    expect(await send(smtp(server, { tls: "none" }), allClear(ALERT, "It is back.", NOW))).toBeNull();
    expect(server.mails[0].text).toContain("In-Reply-To: <a1@howdah.invalid>");
  });

  test("hangs up on a server that never greets", async () => {
    const server = closedAtEnd(createServer().listen(0, "127.0.0.1"));
    await once(server, "listening");
    const hungUp = once(server, "connection").then(([socket]) => once(socket.resume(), "close"));
    const address = { host: "127.0.0.1", port: server.address().port };
    expect(await send(smtp(address, { timeout_seconds: 1 }))).toBe("It took more than 1 s.");
    await hungUp;
  });
});

describe("a script", () => {
  async function script(text, more = {}) {
    const folder = await mkdtemp(join(tmpdir(), "howdah-script-"));
    onTestFinished(() => rm(folder, { recursive: true }));
    const error = await send({ type: "script", command: ["/bin/sh", "-c", text, join(folder, "out")], ...more });
    return { error, written: await readFile(join(folder, "out"), "utf8").catch(() => "") };
  }

  test("gets JSON on its input, and the facts in its environment", async () => {
    const { error, written } = await script(
      'cat > "$0"; printf "%s %s" "$HOWDAH_LEVEL" "$HOWDAH_INSTANCE_NAME" >> "$0"',
    );
    expect(error).toBeNull();
    expect(written).toBe(`${JSON.stringify(ALERT)}\nWARNING ${ALERT.instance.name}`);
  });

  test("fails with its last words, or for being missing", async () => {
    expect((await script("echo no route >&2; exit 3")).error).toBe("sh failed (exit code 3): no route");
    expect(await send({ type: "script", command: ["/nowhere/page"] })).toContain("/nowhere/page");
  });

  test("is killed at its time limit, with all that it has started", async () => {
    const { error, written } = await script('sleep 60 & echo $! > "$0"; wait', { timeout_seconds: 2 });
    expect(error).toBe("It took more than 2 s.");
    expect(written).toMatch(/^\d+\n$/);
    await expect.poll(() => identify(Number(written)), { timeout: 10_000 }).toBeNull();
  });
});

describe("deliveries", () => {
  const command = ["/bin/true"];
  const settings = notificationSettings.parse({
    minimum_level: "WARNING",
    channels: [
      { name: "usual", type: "script", command },
      { name: "pager", type: "script", command, minimum_level: "SEVERE" },
      { name: "log", type: "script", command, minimum_level: "INFO" },
    ],
  });

  test.each([
    ["INFO", ["log"]],
    ["WARNING", ["usual", "log"]],
    ["SEVERE", ["usual", "pager", "log"]],
  ])("%s goes to %j", (level, names) => {
    expect(deliveriesFor({ ...ALERT, level }, settings).map(({ channel }) => channel)).toEqual(names);
  });

  test("back off to five minutes, and are given up after a day", () => {
    const waits = [];
    let [delivery] = deliveriesFor(ALERT, settings);
    while (delivery.state === "pending") {
      const now = new Date(delivery.due_at);
      delivery = afterAttempt(delivery, ALERT, "refused", now);
      waits.push((Date.parse(delivery.due_at) - now.getTime()) / 1000);
    }
    expect(waits.slice(0, 11)).toEqual([1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
    expect(delivery.state).toBe("dropped");
    expect(delivery.due_at).toMatch(/^2031-02-01T18:0[0-5]/);
  });
});
