import axe from "axe-core";
import { chromium } from "playwright-core";
import { expect } from "vitest";
import { findProgram } from "../../packages/host/src/index.ts";

const DESKTOP = { width: 1280, height: 900 };
const PHONE = { width: 360, height: 740 };

export async function launchChromium() {
  const executablePath = await findProgram("chromium");
  if (!executablePath) throw new Error('There is no chromium on the PATH. "npm test" installs it.');
  // Playwright's own flags keep it from calling home.
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** A browser of one's own. Script errors, breaches of the CSP, alerts and requests elsewhere go to `mishaps`. */
export async function openPage(browser, mishaps, options = {}) {
  const context = await browser.newContext({
    viewport: DESKTOP,
    timezoneId: "Asia/Tokyo",
    reducedMotion: "reduce",
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  page.on("pageerror", (error) => mishaps.push(error.message));
  page.on("console", (message) => message.text().includes("Content Security Policy") && mishaps.push(message.text()));
  page.on("request", (request) => /^(http:\/\/127\.0\.0\.1:|data:)/.test(request.url()) || mishaps.push(request.url()));
  page.on("dialog", (alert) => {
    mishaps.push(`alert(${alert.message()})`);
    return alert.dismiss();
  });
  return page;
}

/** Axe finds nothing serious by day or by night, the page fits a phone, and no name has become an element. */
export async function expectUsable(page) {
  await page.waitForLoadState();
  await page.evaluate(`window.axe ? undefined : void function () { ${axe.source} }.call(window)`);
  const findings = (options) =>
    page.evaluate(async (options) => {
      const { violations } = await window.axe.run({ ...options, resultTypes: ["violations"], preload: false });
      return violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    }, options);

  expect(await findings({})).toEqual([]);
  await page.emulateMedia({ colorScheme: "dark" });
  await page.setViewportSize(PHONE);
  expect(await findings({ runOnly: ["color-contrast"] })).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(PHONE.width);
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(DESKTOP);
  expect(await page.locator("img:not(.brand img)").count()).toBe(0);
}

/** Waits until an element that matches shows the text. */
export function shows(page, selector, hasText) {
  return page.locator(selector, { hasText }).first().waitFor();
}

/** Follows a link to its question, and answers with the button of the same name. */
export async function confirm(page, name, fillIn = async () => {}) {
  await page.getByRole("main").getByRole("link", { name, exact: true }).first().click();
  const dialog = page.getByRole("dialog");
  await dialog.waitFor();
  await fillIn(dialog);
  await dialog.getByRole("button", { name, exact: true }).click();
}
