// The Import tab in Chromium, as a developer uses it. Each case begins where the last has ended.
import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { checksums, openSite } from "../import/site.ts";
import { confirm, expectUsable, launchChromium, openPage, shows } from "./browser.ts";

let site = null;
let browser = null;
let page = null;
let source = null;
let shop = null;
const mishaps = [];

async function visit(login) {
  const visitor = await openPage(browser, mishaps);
  await visitor.goto(
    (await site.howdah.admin("POST", "/admin/login-links", { body: { instance: "shop", ...login } })).body.url,
  );
  await visitor.getByRole("link", { name: "Import", exact: true }).click();
  return visitor;
}
const press = (name) => page.getByRole("dialog").getByRole("button", { name }).click();

async function startOnline() {
  await page.getByLabel("Online").check();
  await page.getByLabel("Roles").fill("clerk = app_owner");
  await press("Check the source");
  await shows(page, "dialog", "Nothing stands in the way");
  await expectUsable(page);
  await press("Start the import");
  await shows(page, "#import", /Following.*Lag/s);
}

beforeAll(async () => {
  [site, browser] = await Promise.all([openSite(), launchChromium()]);
  [source, shop] = await Promise.all([
    site.source("legacy", "grant select on customers to clerk"),
    site.create("shop"),
  ]);
  page = await visit({});
});
afterEach(() => expect(mishaps.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser?.close(), site?.howdah.dispose()]));

it("refuses a source that is not listed, and shows what blocks a listed one", async () => {
  await shows(page, "#import", "No import yet");
  await page.getByRole("link", { name: "Import a database" }).click();
  const unlisted = Object.assign(new URL(source.uri), { port: new URL(site.howdah.connection.url).port });
  await page.getByLabel("The source's URI").fill(unlisted.href);
  await press("Check the source");
  await shows(page, "#refusal", "are not allowed");

  await page.getByLabel("The source's URI").fill(source.uri);
  await press("Check the source");

  await shows(page, "dialog .notice.bad", "clerk");
  expect(await page.locator("#refusal").isHidden()).toBe(true);
  expect(await page.content()).not.toContain(new URL(source.uri).password);
});

it("follows table by table, lets a read-only visitor only look, and gives up", async () => {
  await startOnline();
  await shows(page, "#import-tables tr", /customers.*Compared.*100/s);
  await expectUsable(page);
  const reader = await visit({ read_only: true });
  await shows(reader, "#import", "Following");
  expect(await reader.locator("#import .button").count()).toBe(0);

  await confirm(page, "Give up");

  await shows(page, "#import", "The import is cancelled");
  expect(await source.leftovers()).toEqual([]);
});

it("cuts over", async () => {
  await page.getByRole("link", { name: "Import a database" }).click();
  await page.getByLabel("The source's URI").fill(source.uri);
  await startOnline();

  await confirm(page, "Cut over");

  await shows(page, "#import", /Succeeded.*is done/s);
  expect(await checksums(shop)).toEqual(await checksums(source.uri));
});
