import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  commitQuorum,
  findServingPrimary,
  fitnessOf,
  isAtLeast,
  isMajority,
  judgeTakeDown,
  marginOf,
  needsSwitchover,
  viewCluster,
} from "./index.ts";

/**
 * One letter for each node: Primary, Caught-up standby, Lagging standby, Blocked standby that streams, Idle with data,
 * Empty, or "-" for no answer.
 */
function statusesOf(picture, primaryChanges = {}) {
  const ids = [...picture].map((_, index) => `pg${index}`);
  const streaming = ids.filter((_, index) => "CLB".includes(picture[index]));
  const statuses = [...picture].map((kind, index) => ({
    id: ids[index],
    mode: kind === "P" ? "master" : "standby",
    blocked: "BIE".includes(kind),
    streaming: streaming.includes(ids[index]),
    has_data: kind !== "E",
    term: 4,
    voters: kind === "P" ? ids : null,
    standbys: streaming.map((id) => ({ id, caught_up: picture[ids.indexOf(id)] !== "L" })),
    ...(kind === "P" && primaryChanges),
  }));
  return { ids, statuses: statuses.filter((_, index) => picture[index] !== "-") };
}

function viewOf(picture, primaryChanges = {}) {
  const { ids, statuses } = statusesOf(picture, primaryChanges);
  return viewCluster(statuses, ids);
}

const judge = (view, index, electionIsOverdue = false) => judgeTakeDown(view, `pg${index}`, { electionIsOverdue });

describe("majorities", () => {
  test.each([
    [1, 1, 0],
    [2, 1, -1],
    [3, 3, 1],
    [3, 2, 0],
    [4, 2, -1],
    [5, 5, 2],
  ])("%i voters of which %i count have a margin of %i", (count, up, margin) => {
    expect(marginOf([...Array(count).keys()], (index) => index < up)).toBe(margin);
  });

  test("a primary that is leaving the voters does not count its own copy", () => {
    expect(commitQuorum("a", ["a", "b", "c"])).toEqual({ count: 1, of: ["b", "c"] });
    expect(commitQuorum("x", ["a", "b", "c"])).toEqual({ count: 2, of: ["a", "b", "c"] });
  });
});

describe("who is the primary", () => {
  const claim = (id, term, blocked = false) => ({ id, term, blocked, mode: "master" });

  test("of two that serve, the one in the higher term", () => {
    expect(findServingPrimary([claim("old", 4), claim("new", 5)]).id).toBe("new");
  });

  test("never one that is blocked", () => {
    expect(findServingPrimary([claim("a", 5, true)])).toBeNull();
  });
});

describe("is this standby fit", () => {
  const fitness = (picture, changes) => {
    const [primary, standby] = statusesOf(picture).statuses;
    return fitnessOf({ ...standby, ...changes }, primary);
  };

  test.each([
    ["PC", {}, "caught-up"],
    ["PL", {}, "replicating"],
    ["PC", { term: 3 }, "streaming"],
    ["PC", { streaming: false }, "streaming"],
    ["PB", {}, "streaming"],
    ["PB", { closed_to_reads: true }, "caught-up"],
    ["PL", { blocked: true, closed_to_reads: true }, "streaming"],
    ["PI", { streaming: true, blocked: false }, "has-data"],
    ["PE", {}, "down"],
    ["PI", { held: true }, "down"],
  ])("%s with %j: %s", (picture, changes, expected) => expect(fitness(picture, changes)).toBe(expected));
});

describe("may this node go down", () => {
  test.each([
    [1, "PCC", "go"],
    [1, "PCL", "go"],
    [1, "PC-", "wait"],
    [1, "PCB", "wait"],
    [2, "PCI", "go"],
    [2, "PC-", "go"],
    [1, "PBB", "go"],
    [1, "PB-", "wait"],
    [0, "PCC", "switch-over"],
    [0, "PCL", "wait"],
    [0, "PCCCL", "switch-over"],
    [1, "PCCC-", "go"],
    [1, "PCC--", "wait"],
    [0, "P", "go"],
    [0, "I", "go"],
    [0, "PC", "switch-over"],
    [0, "III", "wait"],
    [0, "IE-", "go"],
  ])("node %i of %s: %s", (index, picture, step) => expect(judge(viewOf(picture), index).step).toBe(step));

  test("a refusal names the nodes to repair", () => {
    expect(judge(viewOf("PCCI-"), 1).unfit).toEqual(["pg3", "pg4"]);
  });

  test("an election that does not end stops holding up repairs", () => {
    expect(judge(viewOf("III"), 0, true).step).toBe("go");
  });

  test("the primary's voters count, and while they change only a node out of service may go", () => {
    expect(judge(viewOf("PC--C", { voters: ["pg0", "pg1", "pg2"] }), 4).step).toBe("go");
    expect(judge(viewOf("PC--C", { voters: ["pg0", "pg1", "pg2"] }), 1).step).toBe("wait");
    expect([1, 2].map((index) => judge(viewOf("PCI", { voters: null }), index).step)).toEqual(["wait", "go"]);
  });

  test.each([
    [{ paused: true, priorities: {} }, false],
    [{ paused: false, priorities: { pg0: 1, pg1: 0, pg2: 0 } }, false],
    [{ paused: false, priorities: { pg0: 1, pg1: 0, pg2: 1 } }, true],
  ])("under the policy %j a primary switches over first: %s", (policy, expected) => {
    const view = viewOf("PCC", { policy });
    expect(needsSwitchover(view, "pg0")).toBe(expected);
    expect(judge(view, 0).step).toBe(expected ? "switch-over" : "go");
  });

  test("no node goes down that a committing majority needs", () => {
    const standbys = fc.array(fc.constantFrom(..."CCLBIE-"), { minLength: 2, maxLength: 6 });
    const holds = (letters, pick) => {
      const view = viewOf(`P${letters.join("")}`);
      const index = pick % view.voters.length;
      const stores = (id) => isAtLeast(view.fitness.get(id), "streaming");
      if (!isMajority(view.voters, stores) || judge(view, index).step === "wait") return;
      expect(isMajority(view.voters, (id) => id !== `pg${index}` && stores(id))).toBe(true);
    };
    fc.assert(fc.property(standbys, fc.nat(), holds), { seed: 1, numRuns: 2000 });
  });
});
