// The Backups tab in Chromium, on one node with real pgBackRest. Each case begins where the last has ended.
import { readFile } from "node:fs/promises";
import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { type Howdah, query, startHowdah } from "../harness/index.ts";
import { confirm, expectUsable, launchChromium, openPage, shows } from "./browser.ts";

const SHOP = "/admin/instances/shop";
const plan = { id: "small", name: "small", description: "Small", template: "postgresql-single" };

let howdah: Howdah;
let browser: Browser;
let page: Page;
let uri: string;
let tab: string;
const mishaps = [];

const items = async () => (await query(uri, "select item from orders order by item")).map(({ item }) => item);
const discard = (dialog) => dialog.getByLabel("Discard all later changes").check();

beforeAll(async () => {
  const config = { plans: [{ ...plan, sizes: ["small"], values: { nodes: 1, disk_size_mb: 100 } }] };
  [howdah, browser] = await Promise.all([startHowdah({ config, backups: true }), launchChromium()]);
  await howdah.succeed("create", "shop", "--plan", "small");
  uri = (await howdah.admin("PUT", `${SHOP}/bindings/app`)).body.credentials.uri;
  page = await openPage(browser, mishaps);
  await page.goto((await howdah.admin("POST", "/admin/login-links", { body: { instance: "shop" } })).body.url);
  await page.getByRole("link", { name: "Backups" }).click();
});
afterEach(() => expect(mishaps.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser?.close(), howdah?.dispose()]));

it("lists the first backup by itself, takes another, and downloads a dump", async () => {
  await shows(page, "#backups tbody tr", /Scheduled.*Done/s);
  tab = page.url();
  await query(uri, "create table orders as select 'anvil' as item");

  await confirm(page, "Back up now");

  await shows(page, "#backups tbody tr", /On request.*Done.*\d [kM]B/s);
  await shows(page, "#pitr", /Archiving\s*Earliest/);
  await expectUsable(page);
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download a dump").click()]);
  expect(await readFile(await download.path(), "utf8")).toContain("anvil");
});

it("passes a time on only with its zone and the box ticked, and keeps what was typed", async () => {
  const send = () => page.getByRole("dialog").getByRole("button", { name: "Restore to a time" }).click();

  await confirm(page, "Restore to a time", (dialog) => dialog.getByLabel("Time, with").fill("2031-01-31 18:00"));
  await shows(page, "#refusal", "The time must be a time with its zone");
  await page.getByLabel("Time, with").fill("2001-01-31 19:00+01");
  await send();
  await shows(page, "#refusal", "Tick the box");
  await expectUsable(page);
  await discard(page);
  await send();

  await shows(page, "#refusal", "2001-01-31T18:00:00Z is outside the range");
});

it("restores the backup whose row was chosen", async () => {
  await query(uri, "drop table orders");
  await page.goto(tab);
  await page.locator("#backups tr", { hasText: "On request" }).getByRole("link", { name: "Restore" }).click();
  await discard(page);
  await page.getByRole("dialog").getByRole("button", { name: "Restore" }).click();

  await shows(page, "#restores li", "Done");
  expect(await items()).toEqual(["anvil"]);
});

it("says on every tab that the disk is full, and on the overview why", async () => {
  await howdah.succeed("update", "shop", "-c", '{"max_disk_threshold": 1}');

  await shows(page, ".facts", /Disk: [\d.]+ MB of 100 MB/);
  await page.getByRole("link", { name: "Disk full" }).waitFor();
  await page.getByRole("link", { name: "Disk full" }).click();

  await shows(page, ".notice", /parachute is open.*max_disk_threshold.*TRUNCATE/);
  await expectUsable(page);
});

it("shows the size that cures it, with its disk", async () => {
  await howdah.succeed("update", "shop", "-c", '{"size": "small"}');

  await shows(page, ".facts", /Size: small.*Disk: [\d.]+ MB of 10 GB/s);
});
