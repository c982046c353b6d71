import { afterEach, expect, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { basic, CLIENT_SECRET, FAILURES_ALLOWED } from "./site.ts";

const refusal = (status, words) => ({ status, text: expect.stringContaining(words) });

export function cloudFoundryCases(site) {
  afterEach(() => {
    site.cf.fault = null;
    site.cf.revoked.clear();
  });

  test("a login that cannot find UAA is refused, and the next one looks again", async () => {
    site.cf.fault = (response) => response.writeHead(502).end();
    expect(await site.visitor().get(site.page)).toMatchObject(refusal(503, "HTTP 502"));
    site.cf.fault = null;
    expect((await site.visitor().get(site.page)).next).toContain(`${site.cf.url}/oauth/authorize?`);
  });

  test("a developer goes through UAA and arrives at the page that was wanted", async () => {
    const redirect_uri = `${site.url}/dashboard/callback`;
    expect(site.client).toEqual({ id: "howdah-dashboard", secret: CLIENT_SECRET, redirect_uri });
    const visitor = site.visitor({ "x-forwarded-host": "elsewhere.invalid" });
    expect(Object.fromEntries(new URL((await visitor.get(site.page)).next).searchParams)).toMatchObject({
      redirect_uri,
      scope: "openid cloud_controller_service_permissions.read",
      code_challenge_method: "S256",
    });
    // Two tabs, of which the first comes back last.
    const first = await site.callbackFor("developer", visitor, `${site.page}?from=first`);
    const second = await site.callbackFor("developer", visitor, `${site.page}//elsewhere.invalid`);
    expect((await visitor.get(`${second}&next=//elsewhere.invalid`)).next).toBe(`${site.page}//elsewhere.invalid`);
    expect(await visitor.open(first)).toMatchObject({ status: 200, url: `${site.page}?from=first` });
    const log = await site.howdah.log();
    for (const secret of [CLIENT_SECRET, site.cf.shown.at(-1), new URL(first).searchParams.get("code")]) {
      expect(log).not.toContain(secret);
    }
  });

  test("the way back works once, in the browser that set out, with its own state and code", async () => {
    const [visitor, stranger] = [site.visitor(), site.visitor()];
    const back = await site.callbackFor("developer", visitor);
    const strangers = await site.callbackFor("neighbour", stranger);
    const changed = (name, value) => back.replace(new RegExp(`${name}=[^&]+`), `${name}=${value}`);
    expect(await stranger.get(back)).toMatchObject(refusal(401, "another browser"));
    expect(await site.visitor().get(back)).toMatchObject(refusal(401, "another browser"));
    expect(await visitor.get(changed("state", "made-up"))).toMatchObject(refusal(401, "not begun here"));
    const foreignCode = new URL(strangers).searchParams.get("code");
    expect(await visitor.get(changed("code", foreignCode))).toMatchObject(refusal(401, "UAA refused"));
    expect((await visitor.get(back)).status).toBe(303);
    expect(await visitor.get(back)).toMatchObject(refusal(401, "UAA refused"));
  });

  test("declining at UAA, or a token that Cloud Controller refuses, ends on a page and not in a loop", async () => {
    site.cf.atKeyboard = null;
    expect(await site.visitor().open(site.page)).toMatchObject(refusal(401, "access_denied"));
    site.cf.atKeyboard = "developer";
    site.cf.revoked.add("developer");
    expect(await site.visitor().open(site.page)).toMatchObject(refusal(401, "has just issued"));
  });

  test("a role that is taken away stops changes at once, and looking within the interval", async () => {
    site.cf.roles.leaver = { [site.shop]: "manage" };
    const browser = await site.byUaa("leaver");
    const script = site.visitor({ authorization: site.cf.oauthToken("leaver") });
    const _csrf = await browser.csrfToken(site.page);
    expect((await script.send("PATCH", `${site.api}/maintenance`, { body: '{"window": null}' })).status).toBe(200);
    site.cf.roles.leaver[site.shop] = "read";
    expect(await browser.post(`${site.page}/no-such-form`, { _csrf })).toMatchObject(refusal(403, "not change it"));
    expect(await script.send("PATCH", `${site.api}/maintenance`)).toMatchObject(refusal(403, "not change it"));
    site.cf.roles.leaver = {};
    await eventually("the page to close", async () => (await browser.get(site.page)).status === 403, 10_000);
    await eventually("the API to close", async () => (await script.get(site.api)).status === 403, 10_000);
    site.cf.revoked.add("leaver");
    expect((await browser.get(site.page)).next).toContain("/oauth/authorize");
  });

  test("the audit trail names the user, who may send the word bearer twice", async () => {
    const script = site.visitor({ authorization: `Bearer ${site.cf.oauthToken("developer")}` });
    const body = JSON.stringify({ window: { days: ["sun"], start: "03:00", duration_minutes: 60 } });
    expect((await script.send("PATCH", `${site.api}/maintenance`, { body })).status).toBe(200);
    const { body: events } = await site.howdah.admin("GET", "/admin/instances/shop/events");
    expect(events.at(-1).actor).toBe('Cloud Foundry user "developer"');
    expect((await script.get(`${site.url}/v1/instances/unknown`)).status).toBe(403);
  });

  test.each([
    ["hangs up", (response) => response.destroy()],
    ["fails", (response) => response.writeHead(500).end()],
    ["has no route", (response) => response.writeHead(404, { "x-cf-routererror": "unknown_route" }).end()],
    ["redirects", (response) => response.writeHead(302, { location: "/" }).end()],
    ["answers something else", (response) => response.end('{"manage": "true", "read": "true"}')],
    ["answers too much", (response) => response.end(`{"manage": true, "read": true}${" ".repeat(2_000_000)}`)],
  ])("when Cloud Controller %s, its users are refused and Howdah's tokens work", async (_, fault) => {
    const browser = await site.byUaa("developer");
    site.cf.fault = fault;
    expect((await browser.post(`${site.page}/no-such-form`, {})).status).toBe(503);
    expect((await browser.get(site.page)).status).toBe(503);
    const call = (authorization) => site.visitor({ authorization }).get(`${site.api}/maintenance`);
    expect(await call(site.cf.oauthToken("developer"))).toMatchObject(refusal(503, "CloudFoundryUnreachable"));
    expect((await call(await site.token("shop"))).status).toBe(200);
  });

  test("Howdah's own tokens are never shown to Cloud Controller", async () => {
    const asked = site.cf.shown.length;
    const damaged = (await site.token("shop")).slice(0, -2);
    expect((await site.visitor({ authorization: damaged }).get(site.api)).status).toBe(401);
    expect(site.cf.shown.length).toBe(asked);
  });

  test("failed logins are limited by address, while right ones from that address get in", async () => {
    const { broker, operator } = site.howdah.connection;
    const visitor = site.visitor({ "x-broker-api-version": "2.17" });
    const call = (url, authorization) => visitor.get(url, authorization && { authorization });
    const basicDoor = (path, login) => [
      () => call(site.url + path, basic({ ...login, password: "guess" })),
      () => call(site.url + path, basic(login)),
    ];
    const doors = [
      basicDoor("/v2/catalog", broker),
      basicDoor("/admin/instances", operator),
      [() => call(site.api, "bearer guess"), () => call(site.api, site.cf.oauthToken("developer"))],
      [
        () => call(`${site.url}/dashboard/login?token=guess`),
        async () => visitor.open(await site.callbackFor("developer", visitor)),
      ],
    ];
    for (const [wrong, right] of doors) {
      for (let count = 0; count < FAILURES_ALLOWED; count++) expect((await wrong()).status).toBe(401);
      const asked = site.cf.shown.length;
      expect(await wrong()).toMatchObject({ status: 429, headers: { "retry-after": expect.stringMatching(/^\d+$/) } });
      expect(site.cf.shown.length).toBe(asked);
      expect((await right()).status).toBe(200);
      expect((await wrong()).status).toBe(429);
    }
    expect((await call(site.api, await site.token("shop"))).status).toBe(200);
    expect((await visitor.get(await site.link({}))).status).toBe(303);
    expect((await call(`${site.url}/v2/catalog`)).status).toBe(401);
    expect((await site.visitor({ authorization: "bearer guess" }).get(site.api)).status).toBe(401);
    expect((await site.howdah.log()).match(/Too many logins fail/g)).toHaveLength(doors.length);
  });
}
