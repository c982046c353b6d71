import { expect, test } from "vitest";
import { privateCertificate } from "./certificates.ts";
import { basic } from "./site.ts";
import { Visitor } from "./visitor.ts";

/** These restart Howdah, without Cloud Foundry and without a proxy. */
export function httpsCases(site) {
  let tls = null;
  let url = null;

  test("with a certificate the broker speaks HTTPS, and the CLI beside it needs no setting", async () => {
    const { howdah } = site;
    // It does not name 127.0.0.1, where the CLI connects.
    const { ca, certificate, private_key } = await privateCertificate("localhost");
    const files = {
      certificate_file: await howdah.writeFile("tls/broker.pem", certificate),
      private_key_file: await howdah.writeFile("tls/broker.key", private_key),
    };
    await site.second.stop();
    await howdah.kill();
    await howdah.up({ config: { tls: files, public_url: "https://howdah.invalid/", failed_logins_per_minute: 1 } });
    tls = { ca, servername: "localhost" };
    url = howdah.connection.url;
    expect(url).toMatch(/^https:\/\/127\.0\.0\.1:/);

    const remote = {
      HOWDAH_URL: url.replace("127.0.0.1", "localhost"),
      HOWDAH_PASSWORD: howdah.connection.operator.password,
    };
    const [local, trusting, doubting] = await Promise.all([
      howdah.succeed("dashboard", "shop"),
      howdah.start(["dashboard"], { env: { ...remote, HOWDAH_CA_FILE: await howdah.writeFile("ca.pem", ca) } }).ended,
      howdah.start(["dashboard"], { env: remote }).ended,
    ]);
    expect(trusting).toMatchObject({ code: 0, stderr: "" });
    expect(doubting).toMatchObject({ code: 1, stderr: expect.stringContaining("HOWDAH_CA_FILE") });

    expect(local.stdout).toMatch(/^https:\/\/howdah\.invalid\/dashboard\/login\?/);
    const visitor = new Visitor(tls);
    const { headers, next } = await visitor.get(local.stdout.trim().replace("https://howdah.invalid", url));
    expect(headers["set-cookie"]).toEqual([
      expect.stringMatching(/^__Host-.*; Path=\/;.*; HttpOnly; Secure; SameSite/),
    ]);
    expect((await visitor.get(next)).status).toBe(200);
  });

  test("without Cloud Foundry, a page says how to get a link, and the catalog has no client", async () => {
    const visitor = new Visitor(tls);
    const page = await visitor.get(`${url}/dashboard/instances/${site.shop}`);
    expect(page).toMatchObject({ status: 401, text: expect.stringContaining("howdah dashboard") });
    const headers = { authorization: basic(site.howdah.connection.broker), "x-broker-api-version": "2.17" };
    const { services } = JSON.parse((await visitor.get(`${url}/v2/catalog`, headers)).text);
    expect(services[0]).not.toHaveProperty("dashboard_client");
  });

  test("a caller who is no trusted proxy cannot escape the limit by naming other addresses", async () => {
    const guess = () => new Visitor(tls, site.freshAddress()).get(`${url}/dashboard/login?token=guess`);
    expect([(await guess()).status, (await guess()).status]).toEqual([401, 429]);
  });
}
