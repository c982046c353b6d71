// Every route against every kind of caller. The routes come from the app, so a new one is tried without being listed.
import { expect, test } from "vitest";
import { routesOf } from "../api/routes.ts";
import { basic } from "./site.ts";

/** These reveal nothing of an instance. The routes that log in and out have cases of their own. */
const OPEN =
  /^\/(health|liveness|readiness|openapi\.json|dashboard(\/(assets\/.*|logged-out|login|callback|logout))?)$/;

/** For each area, whom it knows: "change", "read", or "none" for 403. Anyone else gets 401. */
const AREAS = [
  [/^\/v2\//, { platform: "change" }],
  [/^\/(admin\/|metrics$)/, { operator: "change" }],
  [
    /^\/v1\/instances\/:instance/,
    {
      token: "change",
      "read-only token": "read",
      "another's token": "none",
      "developer's oauth-token": "change",
      "auditor's oauth-token": "read",
      "neighbour's oauth-token": "none",
    },
  ],
  [
    /^\/dashboard\/instances\/:instance/,
    {
      "operator's session": "change",
      "operator's read-only session": "read",
      session: "change",
      "read-only session": "read",
      "another's session": "none",
      "developer's session": "change",
      "auditor's session": "read",
      "neighbour's session": "none",
    },
  ],
  [
    /^\/dashboard\/fleet/,
    {
      "operator's session": "change",
      "operator's read-only session": "read",
      session: "none",
      "read-only session": "none",
      "another's session": "none",
      "developer's session": "none",
      "auditor's session": "none",
      "neighbour's session": "none",
    },
  ],
];

/** No parser takes this, so a change that is let in ends with 400 and does nothing. */
const UNREADABLE = { body: "{", type: "application/x-www-form-urlencoded; charset=koi8-r" };

export function tableCases(site) {
  const guardedRoutes = () => routesOf(site.second.app).filter(({ path }) => !OPEN.test(path));
  const addressOf = (path) =>
    site.url +
    path
      .replace(":instance", site.shop)
      .replace(/[{}]/g, "")
      .replace(/\/export$/, "$&?format=unknown")
      .replace(/[:*]\w+/g, "unknown");

  test("every route lies in an area with a guard, and every area has routes", () => {
    const routes = guardedRoutes();
    expect(routes.filter(({ path }) => !AREAS.some(([area]) => area.test(path)))).toEqual([]);
    expect(AREAS.filter(([area]) => !routes.some(({ path }) => area.test(path)))).toEqual([]);
  });

  test("every route lets in those whom it should, and nobody else", async () => {
    const callers = Object.entries(await everyCaller(site));
    const surprises = [];
    const routes = guardedRoutes();
    const forms = routes.filter(({ method, path }) => method === "POST" && path.startsWith("/dashboard"));
    for (const { method, path } of routes) {
      // The page that shows a form is for those who may send it, and the data for those who may bind.
      const isForReaders = method === "GET" && !path.endsWith("/export") && !forms.some((form) => form.path === path);
      const [, rights] = AREAS.find(([area]) => area.test(path));
      const tryAs = async ([name, caller]) => {
        const right = rights[name];
        const isAllowed = right === "change" || (right === "read" && isForReaders);
        const headers = {
          ...site.freshAddress(),
          "x-broker-api-version": "2.17",
          "sec-fetch-dest": "empty",
          "content-type": UNREADABLE.type,
        };
        const body = method === "GET" ? undefined : UNREADABLE.body;
        const { status } = await caller.send(method, addressOf(path), { headers, body });
        const allowed = method === "GET" ? [200, 302, 303, 400, 404, 422] : [400];
        const expected = isAllowed ? allowed : [right ? 403 : 401];
        if (!expected.includes(status)) surprises.push(`${method} ${path} as ${name}: ${status}, not ${expected}`);
      };
      await Promise.all(callers.map(tryAs));
    }
    expect(surprises).toEqual([]);
  });

  test("every form needs the session's own token, and to come from our own page", async () => {
    const [operator, stranger] = [await site.byLink({}), await site.byLink({})];
    const [own, foreign] = [await operator.csrfToken(site.page), await stranger.csrfToken(site.page)];
    const forms = routesOf(site.second.app).filter(({ method, path }) => method !== "GET" && /^\/dashboard/.test(path));
    expect(forms.length).toBeGreaterThan(1);
    for (const { path } of forms) {
      const answers = await Promise.all([
        operator.post(addressOf(path), {}),
        operator.post(addressOf(path), { _csrf: foreign }),
        operator.post(`${addressOf(path)}?_csrf=${own}`, {}),
        operator.post(addressOf(path), { _csrf: own }, { "sec-fetch-site": "same-site" }),
      ]);
      expect(
        answers.map(({ status }) => status),
        path,
      ).toEqual([403, 403, 403, 403]);
    }
    const beyondTheGuard = `${site.page}/no-such-form`;
    expect((await operator.post(beyondTheGuard, { _csrf: own }, { "sec-fetch-site": "same-origin" })).status).toBe(404);
    expect((await operator.post(beyondTheGuard, {}, { "x-csrf-token": own })).status).toBe(404);
    expect((await operator.post(beyondTheGuard, { _csrf: own, text: "x".repeat(70_000) })).status).toBe(400);
  });
}

async function everyCaller(site) {
  const { broker, operator } = site.howdah.connection;
  const sending = (authorization) => site.visitor({ authorization });
  const linkToken = new URL(await site.link({ instance: "shop" })).searchParams.get("token");
  const loggedOut = await site.byLink({});
  const stolen = loggedOut.copy();
  await loggedOut.post(`${site.url}/dashboard/logout`, { _csrf: await loggedOut.csrfToken(site.page) });
  return {
    nobody: site.visitor(),
    platform: sending(basic(broker)),
    operator: sending(basic(operator)),
    "operator's name with the platform's password": sending(basic({ ...broker, username: operator.username })),
    token: sending(await site.token("shop")),
    "read-only token": sending(await site.token("shop", { read_only: true })),
    "another's token": sending(await site.token(site.other)),
    "link as a token": sending(`bearer ${linkToken}`),
    "made-up token": sending("bearer made-up"),
    "developer's oauth-token": sending(site.cf.oauthToken("developer")),
    "auditor's oauth-token": sending(site.cf.oauthToken("auditor")),
    "neighbour's oauth-token": sending(site.cf.oauthToken("neighbour")),
    "expired oauth-token": sending(site.cf.oauthToken("developer", -1)),
    "operator's session": await site.byLink({}),
    "operator's read-only session": await site.byLink({ read_only: true }),
    session: await site.byLink({ instance: "shop" }),
    "read-only session": await site.byLink({ instance: "shop", read_only: true }),
    "another's session": await site.byLink({ instance: site.other }),
    "developer's session": await site.byUaa("developer"),
    "auditor's session": await site.byUaa("auditor"),
    "neighbour's session": await site.byUaa("neighbour"),
    "ended session": stolen,
  };
}
