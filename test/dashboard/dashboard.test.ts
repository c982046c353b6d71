// The pages in Chromium, on one real cluster. The cases are one story, and each begins where the last has ended.
import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { WEEKDAYS } from "../../packages/contracts/src/index.ts";
import { type Platform, platformFor } from "../broker/platform.ts";
import { copyInstance } from "../errands/copies.ts";
import { controlUrl, eventually, type Howdah, query, startHowdah, suspendNode } from "../harness/index.ts";
import { confirm, expectUsable, launchChromium, openPage, shows } from "./browser.ts";

const NAME = "<img src=x onerror=alert(1)>";
const ID = "shop #1";
const ADMIN = `/admin/instances/${encodeURIComponent(ID)}`;
const WARNING = "Ask the <b>platform team</b> first.\nThey answer within a day.";

let howdah: Howdah;
let browser: Browser;
let platform: Platform;
let developer: Page;
let operator: Page;
let uri: string;
const mishaps = [];

const admin = async (path) => (await howdah.admin("GET", ADMIN + path)).body;
const openTab = async (page, name) => {
  await page.getByRole("navigation", { name: "Sections" }).getByRole("link", { name }).click();
  await shows(page, '.tabs [aria-current="page"]', name);
  await page.waitForLoadState();
};
const showsPrimary = (page, id) => shows(page, ".cluster > .node", new RegExp(`^\\s*${id}\\s*Primary`));

async function logIn(body, options) {
  const page = await openPage(browser, mishaps, options);
  await page.goto((await howdah.admin("POST", "/admin/login-links", { body })).body.url);
  return page;
}

beforeAll(async () => {
  const config = { maintenance: { allow_blocking: true }, dashboard: { block_confirmation: WARNING } };
  [howdah, browser] = await Promise.all([startHowdah({ config }), launchChromium()]);
  platform = await platformFor(howdah);
});
afterEach(() => expect(mishaps.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser?.close(), howdah?.dispose()]));

describe("a new instance", () => {
  it("fills the empty fleet page by itself, under a name that stays text", async () => {
    operator = await logIn({});
    await shows(operator, "h2", "No instances yet");
    const context = { platform: "cloudfoundry", instance_name: NAME, organization_name: "acme", space_name: NAME };
    const creating = await platform.provision(ID, { plan_id: platform.planId("cluster"), context });
    await expectUsable(operator);
    developer = await logIn({ instance: ID });
    await platform.succeed(ID, creating);
    uri = await platform.uri(ID);

    await shows(operator, "tbody th a", NAME);
    await shows(developer, "#health", "Healthy");
    expect(await developer.locator("h1").textContent()).toBe(NAME);
    expect(await developer.title()).toBe(`Overview · ${NAME} · Howdah`);
    await operator.goto("about:blank");
  });

  it("is drawn with its votes, lag and charts", async () => {
    const { primary } = await admin("/status");
    await showsPrimary(developer, primary);
    await shows(developer, ".cluster > .node", /Backed by\s*3 of 3/);
    const standbys = await developer.locator(".branch").allTextContents();
    const following = expect.stringMatching(new RegExp(`Standby.*Votes for${primary}.*Streaming · lag \\d`, "s"));
    expect(standbys).toEqual([following, following]);
    await developer.reload();
    await shows(developer, '[data-key="size_bytes"] .reading', /^[\d.]+ MB$/);
    expect(await developer.locator(".chart canvas").count()).toBe(4);
    await expectUsable(developer);
  });

  it("says where to connect and how to bind, and lists the bindings without their passwords", async () => {
    const { credentials } = (await platform.bind(ID, NAME, { parameters: { read_only: true } })).body;
    await openTab(developer, "Connect");
    await shows(developer, "#address", new RegExp(`Primary${credentials.host}:${credentials.port}.*Databasesapp`));
    await shows(developer, "#bindings tbody tr", `${NAME} Logs in as ${credentials.username} {"read_only":true}`);
    await shows(developer, "#bindings tbody tr", "None: full access");
    await shows(developer, "#ways", `cf bind-service my-app '${NAME}' -c '{"role_privileges":["CREATEDB"]}'`);
    await shows(developer, "#ways", `cf update-service '${NAME}' --wait -c '{"roles":["web"]}'`);
    for (const password of [credentials.password, new URL(uri).password])
      expect(await developer.content()).not.toContain(password);
    await expectUsable(developer);
  });

  it("comes under a policy that runs nothing inline and loads nothing from elsewhere", async () => {
    const policy = (await developer.request.get(developer.url())).headers()["content-security-policy"];
    expect(policy).toContain("default-src 'none'");
    expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
    await developer.evaluate(() =>
      document.body.append(Object.assign(document.createElement("script"), { text: "1" })),
    );
    await eventually("the browser to refuse the script", () => mishaps.length > 0);
    expect(mishaps.splice(0)).toEqual([expect.stringContaining("Content Security Policy")]);
  });
});

describe("updates", () => {
  it("sets a window by keyboard, and keeps what was typed when it is refused", async () => {
    await openTab(developer, "Updates");
    await shows(developer, "#pending", "Nothing is pending");
    const opener = developer.getByRole("link", { name: "Set a window" });
    await opener.press("Enter");
    expect(await developer.getByLabel("Time zone").inputValue()).toBe("Asia/Tokyo");
    await developer.keyboard.press("Escape");
    await developer.locator("a:focus", { hasText: "Set a window" }).press("Enter");

    await developer.locator('dialog[open] [value="mon"]:focus').press("Space");
    await developer.getByLabel("Time zone").fill("Mars/Olympus");
    await developer.keyboard.press("Enter");
    await shows(developer, "#refusal:focus", "The time zone must be the name of a time zone");
    await expectUsable(developer);
    await developer.getByLabel("Time zone").fill("Europe/Berlin");
    await developer.keyboard.press("Enter");

    await shows(developer, "#done", "The window is saved.");
    await shows(developer, "#window", /Mon, Sun at 03:00.*GMT\+9/s);
    const window = { days: ["mon", "sun"], start: "03:00", duration_minutes: 120, time_zone: "Europe/Berlin" };
    expect(await admin("/maintenance")).toMatchObject({ window });
  });

  it("blocks after the operator's words, refuses an update, and forces it node by node", async () => {
    const stemcell = "name: howdah-host\noperating_system: host\nversion: 1000\n";
    await howdah.succeed("stemcell", "upload", await howdah.writeFile("stemcell.MF", stemcell));
    await confirm(developer, "Block updates", async (dialog) => {
      expect(await dialog.locator(".as-written").innerText()).toBe(WARNING);
    });
    await shows(developer, "#block", "until the block is lifted");
    await shows(developer, "#pending tbody tr", /howdah-host.*Stemcell.*\d.*1000.*Recreate/s);
    await shows(developer, "#pending", "Open connections end at the switchover");
    await expectUsable(developer);

    await confirm(developer, "Update now");
    await shows(developer, "#refusal", "Updates are blocked, so nothing was changed.");
    expect(await admin("")).toMatchObject({ state: "provisioned" });

    await developer.getByLabel("Force the update").check();
    await developer.getByRole("dialog").getByRole("button", { name: "Update now" }).click();
    await shows(developer, ".node-steps", /Recreating.*Waiting|Waiting.*Recreating/s);
    await expectUsable(developer);
    await shows(developer, "#progress", /Succeeded.*Done.*Done.*Done/s);
    await shows(developer, "#pending", "Nothing is pending");
    expect(await admin("/maintenance")).toMatchObject({ blocked: true, available_updates: [] });
  });
});

describe("the cluster", () => {
  it("shows a failover without a reload, and lists it with the forced update", async () => {
    await openTab(developer, "Overview");
    const { primary, nodes } = await admin("/status");
    await showsPrimary(developer, primary);
    await developer.evaluate(() => Object.assign(window, { notReloaded: true }));

    // Frozen, it cannot come back and win the election itself.
    const thaw = suspendNode(nodes.find(({ id }) => id === primary));
    await shows(developer, ".cluster", new RegExp(`${primary}\\s*Unreachable`));
    await shows(developer, ".cluster > .node.busy", new RegExp(`^(?!\\s*${primary})`));
    await shows(developer, "#health", "Degraded");
    await expectUsable(developer);
    const shown = await developer.locator(".cluster > .node h3").textContent();
    thaw();
    await shows(developer, "#health", "Healthy");
    expect(shown).not.toBe(primary);
    expect(await admin("/status")).toMatchObject({ primary: shown });
    expect(await developer.evaluate(() => window.notReloaded)).toBe(true);

    await openTab(developer, "Activity");
    await shows(developer, ".entries > li", `because the primary ${primary} was lost`);
    await expectUsable(developer);
    await developer.getByRole("link", { name: "Audit trail" }).click();
    await shows(developer, ".entries > li", /Force update.*Overrides the block/s);
    await shows(developer, ".entries > li", /Update\s*Refused/);
  });

  it("switches over to the chosen standby", async () => {
    await openTab(developer, "Actions");
    await expectUsable(developer);
    const { id } = (await admin("/status")).nodes.findLast(({ mode }) => mode === "standby");
    await confirm(developer, "Switch over", (dialog) => dialog.getByLabel("New primary").selectOption(id));
    await shows(developer, "#progress", "Succeeded");
    await showsPrimary(developer, id);
  });

  it("stops, says why it refuses, and starts with its data", async () => {
    await query(uri, "create table kept as select 42 as answer");
    await openTab(developer, "Actions");
    await confirm(developer, "Stop");
    await shows(developer, "#stopped", "binds and updates are refused");
    await expectUsable(developer);
    await confirm(developer, "Start");
    await shows(developer, "#health", "Healthy");
    await shows(developer, '[data-key="size_bytes"] .reading', "MB");
    expect(await query(uri, "select answer from kept")).toEqual([{ answer: 42 }]);
  });
});

describe("other visitors", () => {
  it("gives one who may only look no control, and a page that says why", async () => {
    const reader = await logIn({ instance: ID, read_only: true });
    const overview = reader.url();
    for (const tab of ["Updates", "Actions"]) {
      await openTab(reader, tab);
      expect(await reader.locator("main :is(.button, form)").count()).toBe(0);
    }
    expect((await reader.goto(`${overview}/actions/stop`)).status()).toBe(403);
    await shows(reader, "main", "Your access is read-only.");
    await expectUsable(reader);
    expect((await reader.goto(`${overview}/nowhere`)).status()).toBe(404);

    await reader.goto(overview);
    // The answer is held back until the page has found by itself that the login is gone.
    await reader.route("**/logout", async (route) => {
      const refused = () => reader.waitForResponse((answer) => answer.status() === 401);
      const noticed = refused().then(refused);
      const response = await route.fetch({ maxRedirects: 0 });
      await noticed;
      await route.fulfill({ response });
    });
    await reader.getByRole("button", { name: "Log out" }).click();
    await shows(reader, "h1", "You are logged out");
    await reader.goto(overview);
    await shows(reader, "h1", "You are not logged in");
    await reader.context().close();
  });

  it("works without JavaScript", async () => {
    const plain = await logIn({ instance: ID }, { javaScriptEnabled: false });
    await openTab(plain, "Updates");
    await plain.getByRole("link", { name: "Unblock updates" }).click();
    await plain.getByRole("button", { name: "Unblock updates" }).click();
    await shows(plain, "#done", "The block is lifted.");
    expect(await admin("/maintenance")).toMatchObject({ blocked: false });
    await plain.context().close();
  });
});

describe("the fleet", () => {
  const fleet = (path = "") => operator.goto(`${howdah.connection.url}/dashboard/fleet${path}`);

  it("starts a rollout that has to wait for the window, and stops it", async () => {
    await developer.goto("about:blank");
    await howdah.succeed("runtime-config", "update", await howdah.writeFile("tags.yml", "tags: {team: data}\n"));
    await fleet("/errands");
    await shows(operator, "h3", "No errand has run yet");
    await expectUsable(operator);
    const farDay = WEEKDAYS[(new Date().getUTCDay() + 2) % 7];
    const window = { days: [farDay], start: "03:00", duration_minutes: 60 };
    await howdah.admin("PATCH", `${ADMIN}/maintenance`, { body: { window } });
    await operator.getByRole("button", { name: "Start" }).click();
    await operator.getByRole("dialog").getByRole("button", { name: "Start" }).click();
    await shows(operator, "tbody tr", /<img.*Scheduled/s);
    await confirm(operator, "Stop the run");
    await shows(operator, "tbody tr", /<img.*Skipped/s);
  });

  it("tries a forced rollout, starts it, and watches it", async () => {
    await fleet("/errands");
    await operator.getByLabel("Forced rollout").check();
    await operator.getByRole("button", { name: "Dry run" }).click();
    await shows(operator, "tbody tr", /<img.*Would update/s);
    await expectUsable(operator);
    expect((await howdah.admin("GET", "/admin/errands/runs")).body).toHaveLength(1);

    await operator.getByRole("link", { name: "Start this run" }).click();
    await operator.getByRole("dialog").getByRole("button", { name: "Start" }).click();
    await shows(operator, "#run", /Forced rollout\s*Succeeded.*1 updated/s);
    await shows(operator, "tbody tr", /<img.*Updated/s);
    await expectUsable(operator);
    expect(await admin("/maintenance")).toMatchObject({ available_updates: [] });
  });

  it("pages, searches as one types, and filters", async () => {
    await copyInstance(await controlUrl(howdah), NAME, { from: 101, to: 130 });
    await fleet();
    await shows(operator, "tbody tr", /<img.*acme.*Healthy.*PostgreSQL \d+\.\d+.*howdah-host\/1000.* at 03:00/s);
    await operator.getByRole("link", { name: "Next" }).click();
    await shows(operator, ".card-foot", "26–31 of 31");
    await expectUsable(operator);

    await operator.getByLabel("Search").pressSequentially("COPY-11");
    await shows(operator, ".card-foot", "1–10 of 10");
    expect(await operator.locator("#search:focus").inputValue()).toBe("COPY-11");
    await operator.getByLabel("Block", { exact: true }).selectOption("Blocked");
    await shows(operator, "h2", "No instance matches");
    expect(new URL(operator.url()).search).toBe("?search=COPY-11&blocked=true");

    expect((await fleet("/errands/dry-run?canaries=many")).status()).toBe(400);
    await shows(operator, "main", "Canaries must be a whole number");
  });
});

describe("the operator's settings", () => {
  it("says when Howdah is gone, and has no blocking controls once they are not allowed", async () => {
    const page = await logIn({ instance: ID });
    await howdah.kill();
    await shows(page, "#trouble", "Howdah does not answer. This page may be out of date");
    await page.context().close();

    await howdah.up({ config: {} });
    const later = await logIn({ instance: ID });
    await openTab(later, "Updates");
    await shows(later, "#window", "Change window");
    expect(await later.getByRole("main").textContent()).not.toMatch(/block/i);
    expect((await later.goto(`${later.url()}/block`)).status()).toBe(403);
  });
});
