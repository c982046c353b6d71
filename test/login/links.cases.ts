import { expect, test } from "vitest";
import { queryControl } from "../broker/control-database.ts";
import { eventually } from "../harness/index.ts";

const AS_SCRIPT = { "sec-fetch-dest": "empty" };

export function linkCases(site) {
  const statusAt = async (visitor, url) => (await visitor.get(url, AS_SCRIPT)).status;

  test("howdah dashboard prints a link, whose token leaves the address and reaches no log", async () => {
    const [{ stdout }, wrongTime, wrongName] = await Promise.all([
      site.howdah.succeed("dashboard", "shop"),
      site.howdah.run("dashboard", "--ttl", "soon"),
      site.howdah.run("dashboard", ""),
    ]);
    expect(wrongTime).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--ttl must be") });
    // An unset shell variable must not yield the operator's link.
    expect(wrongName).toMatchObject({ code: 2, stdout: "" });
    expect(stdout).toMatch(/^http:\S+\n$/);
    const link = stdout.trim();
    const visitor = site.visitor();
    const { next, headers } = await visitor.get(link);
    expect(next).toBe(site.page);
    expect(headers["set-cookie"]).toEqual([expect.stringMatching(/; HttpOnly; SameSite=Lax$/)]);
    expect(await statusAt(visitor, site.page)).toBe(200);

    expect(await visitor.get(link.slice(0, -2))).toMatchObject({
      status: 401,
      text: expect.stringContaining("cut short"),
    });
    expect((await visitor.get(link.replace("?", "%3F"))).status).toBe(404);
    const { body: events } = await site.howdah.admin("GET", "/admin/instances/shop/events");
    expect(events.at(-1)).toMatchObject({ actor: "operator", action: "issue-link" });
    const [secret] = visitor.cookies.get("127.0.0.1").values();
    const rows = await queryControl(site.howdah, "select logins::text from logins");
    const kept = (await site.howdah.log()) + JSON.stringify([events, rows]);
    for (const text of [link.split(".").at(-1).slice(0, 20), secret, Buffer.from(secret).toString("hex")]) {
      expect(kept).not.toContain(text);
    }
  });

  test("the operator's link leads to the fleet, and an API token is no link", async () => {
    expect((await site.visitor().get(await site.link({}))).next).toBe(`${site.url}/dashboard/fleet`);
    const token = (await site.token("shop")).replace("bearer ", "");
    expect((await site.visitor().get(`${site.url}/dashboard/login?token=${token}`)).status).toBe(401);
  });

  test("links and sessions expire, and expired logins are cleared away", async () => {
    const link = await site.link({ instance: "shop", ttl_seconds: 1 });
    const visitor = await site.byLink({ instance: "shop" });
    await eventually("the link to expire", async () => (await site.visitor().get(link)).text.includes("has expired"));
    expect(await statusAt(visitor, site.page)).toBe(200);
    await queryControl(site.howdah, "update logins set expires_at = expires_at - interval '8 hours'");
    expect(await statusAt(visitor, site.page)).toBe(401);
    await site.byLink({});
    expect(await queryControl(site.howdah, "select covers from logins")).toEqual([{ covers: "operator" }]);
  });

  test("a further login keeps the earlier ones and their forms, but not the earlier cookie", async () => {
    const visitor = await site.byLink({ instance: "shop" });
    const _csrf = await visitor.csrfToken(site.page);
    const planted = visitor.copy();
    await site.byLink({}, visitor);
    expect(await statusAt(planted, site.page)).toBe(401);
    expect((await visitor.post(`${site.page}/no-such-form`, { _csrf })).status).toBe(404);
    await site.byLink({ instance: "shop", read_only: true }, visitor);
    expect((await visitor.post(`${site.page}/no-such-form`, { _csrf })).text).toContain("read-only");
    expect(await statusAt(visitor, `${site.url}/dashboard/fleet`)).toBe(200);
  });

  test("a login does not open a later instance with the same id, nor tell which ones exist", async () => {
    const visitor = await site.byLink({ instance: site.other });
    expect(await statusAt(visitor, `${site.url}/dashboard/instances/unknown`)).toBe(403);
    const rename = (from, to) => queryControl(site.howdah, "update instances set id = $2 where id = $1", [from, to]);
    await rename(site.other, "former");
    await rename(site.shop, site.other);
    const status = await statusAt(visitor, `${site.url}/dashboard/instances/${site.other}`);
    await rename(site.other, site.shop);
    await rename("former", site.other);
    expect(status).toBe(403);
  });

  test("brokers share logins and logouts, and finish a login that another began", async () => {
    const atSecond = (url) => url.replace(site.url, site.second.url);
    const visitor = site.visitor();
    expect((await visitor.get(atSecond(await site.callbackFor("developer", visitor)))).status).toBe(303);
    const _csrf = await visitor.csrfToken(site.page);
    const stolen = visitor.copy();
    const { next } = await visitor.post(atSecond(`${site.url}/dashboard/logout`), { _csrf });
    expect(next).toBe(`${site.second.url}/dashboard/logged-out`);
    expect(await statusAt(stolen, site.page)).toBe(401);
  });
}
