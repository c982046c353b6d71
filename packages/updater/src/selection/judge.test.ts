import { describe, expect, test } from "vitest";
import { type Facts, isInScope, isWanted, judge, type Rules } from "./judge.ts";
import { facts } from "./test-kit.ts";

const SUNDAY = new Date("2030-01-06T03:00:00Z");
const rules = (changes: Partial<Rules> = {}): Rules => ({
  instance_type: "outdated",
  strategy: "update",
  force: false,
  ...changes,
});

describe("which instances a run takes", () => {
  test.each<[string, Partial<Facts>, string[]]>([
    ["outdated", {}, ["outdated", "provisioned"]],
    ["outdated and busy", { state: "updating" }, ["outdated", "provisioned"]],
    ["outdated and stopped", { state: "stopped" }, ["outdated", "provisioned"]],
    ["up to date", { updates: [] }, ["provisioned"]],
    ["with a broken template", { updates: [], problem: "line 3" }, ["outdated", "provisioned"]],
    ["rolled back", { lastUpdateFailed: true }, ["outdated", "provisioned", "failed"]],
    ["in need of repair", { updates: [], needsRepair: true }, ["provisioned", "failed"]],
    ["never created", { state: "failed", updates: [] }, ["failed"]],
    ["being created", { state: "provisioning", updates: [] }, []],
    ["being deleted", { state: "deleting" }, []],
  ])("%s", (_, given, types) => {
    const all = ["outdated", "provisioned", "failed"] as const;
    expect(all.filter((instance_type) => isWanted(facts(given), rules({ instance_type })))).toEqual(types);
  });

  test.each([
    [null, null, true],
    ["o-1", null, true],
    ["acme", "prod", true],
    [null, "s-1", true],
    ["acme", "dev", false],
    ["prod", null, false],
  ])("org %s and space %s", (org, space, expected) => {
    const context = { organization_name: "acme", space_name: "prod" };
    expect(isInScope({ organization_guid: "o-1", space_guid: "s-1", context }, { org, space })).toBe(expected);
  });
});

describe("what it does with one", () => {
  const recreateAll = { instance_type: "provisioned", strategy: "recreate" } as const;
  test.each<[string, Partial<Facts>, Partial<Rules>, string, string]>([
    ["outdated", {}, {}, "update", "stemcell howdah-host 1 -> 2"],
    ["busy", { state: "updating" }, {}, "retry", "stemcell"],
    ["deleted meanwhile", { state: "deleted" }, { force: true }, "skip", "deleted"],
    ["updated meanwhile", { updates: [] }, {}, "skip", "up to date"],
    ["updated meanwhile, and so not recreated", { updates: [] }, { strategy: "recreate" }, "skip", "up to date"],
    ["up to date", { updates: [] }, { instance_type: "provisioned" }, "skip", "up to date"],
    ["up to date, and recreated", { updates: [] }, recreateAll, "update", "recreate"],
    ["without a plan", { planOffered: false }, recreateAll, "skip", "plan"],
    ["never created", { state: "failed" }, { instance_type: "failed" }, "skip", "Delete it"],
    ["with a broken template", { updates: [], problem: "line 3" }, {}, "fail", "line 3"],
    ["blocked", { blocked: true }, {}, "skip", "blocked"],
    ["blocked, and outside its window", { blocked: true, windowOpensAt: SUNDAY }, {}, "skip", "blocked"],
    ["blocked, in a run about updates", { blocked: true }, { strategy: "recreate" }, "skip", "blocked"],
    ["blocked, and recreated", { blocked: true }, recreateAll, "update", "keeps its versions"],
    ["blocked, and repaired", { blocked: true, needsRepair: true }, { instance_type: "failed" }, "update", "repair"],
    [
      "blocked, and rolled back",
      { blocked: true, lastUpdateFailed: true },
      { instance_type: "failed" },
      "skip",
      "block",
    ],
    ["forced", { blocked: true, windowOpensAt: SUNDAY }, { force: true }, "update", "stemcell"],
    ["forced, but busy", { state: "updating" }, { force: true }, "retry", "stemcell"],
  ])("%s", (_, given, asked, action, words) => {
    expect(judge(facts(given), rules(asked))).toEqual({ action, detail: expect.stringContaining(words) });
  });

  test("outside its window it is scheduled, also when busy or to be recreated", () => {
    for (const [given, asked] of [[], [{ state: "updating" }], [{ updates: [] }, recreateAll]] as const) {
      const verdict = judge({ ...facts({ windowOpensAt: SUNDAY }), ...given } as Facts, rules(asked));
      expect(verdict).toMatchObject({ action: "schedule", at: SUNDAY });
    }
  });
});
