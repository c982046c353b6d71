// The cases are in files of their own, and are run from here so that they share one Howdah.
import { afterAll, beforeAll, describe } from "vitest";
import { cloudFoundryCases } from "./cloud-foundry.cases.ts";
import { httpsCases } from "./https.cases.ts";
import { linkCases } from "./links.cases.ts";
import { openSite } from "./site.ts";
import { tableCases } from "./table.cases.ts";

const site = {};
const cleanUp = [];

beforeAll(async () => {
  Object.assign(site, await openSite(cleanUp));
});
afterAll(async () => {
  for (const step of cleanUp.reverse()) await step();
});

describe("Cloud Foundry", () => cloudFoundryCases(site));
describe("login links", () => linkCases(site));
describe("routes and callers", () => tableCases(site));
describe("HTTPS", () => httpsCases(site));
