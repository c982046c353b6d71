import { notificationSettings } from "@howdah/contracts";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { dueDeliveries, KEPT, merge, openAlerts } from "./ledger.ts";
import { announceElection, review } from "./review.ts";
import { isSpeaker } from "./speaker.ts";

const settings = notificationSettings.parse({ channels: [{ name: "c", type: "script", command: ["/bin/true"] }] });
const members = ["a", "b", "c"];
const LEADERSHIP = { voters: members, lost: [], minimumStandbys: 0, archivingProblem: null, parachuteProblem: null };
const BASE = {
  term: 1,
  members,
  electorate: members,
  heard: [],
  companions: [],
  activity: "Waiting.",
  withheld: null,
  volumeProblem: null,
  failedHooks: [],
  leadership: null,
};

const primary = (self, leadership = {}) => ({
  ...BASE,
  self,
  leader: self,
  served: true,
  leadership: { ...LEADERSHIP, ...leadership },
});
const standby = (self, leader) => ({ ...BASE, self, leader, served: true });
const orphan = (self, ...others) => ({
  ...BASE,
  self,
  leader: null,
  served: false,
  heard: others,
  companions: others.map((id) => ({ id, seesPrimary: false })),
});
const without = (...ids) => ({ lost: ids.map((id) => ({ id, reason: "Silent." })) });

/** A node that looks once a second. `watch` gives what it has added, as "LEVEL event". */
function observer(entries = []) {
  let [clocks, nowMs] = [new Map(), 0];
  const self = {
    entries,
    watch(view, seconds) {
      const told = [];
      for (const endMs = nowMs + seconds * 1000; nowMs < endMs; nowMs += 1000) {
        const result = review({ view, entries: self.entries, settings, now: new Date(nowMs), nowMs }, clocks);
        clocks = result.clocks;
        self.entries = merge(self.entries, result.added);
        told.push(...result.added.map(({ notification: { level, event } }) => `${level} ${event}`));
      }
      return told.sort();
    },
  };
  return self;
}

describe("a trouble", () => {
  test("is told once when it has lasted, and cleared once when it has stayed away", () => {
    const { watch } = observer();
    expect([...watch(primary("a", without("c")), 9), ...watch(primary("a"), 1)]).toEqual([]);
    expect(watch(primary("a", without("c")), 60)).toEqual(["WARNING standby_lost", "WARNING too_few_nodes"]);
    expect([...watch(primary("a"), 9), ...watch(primary("a", without("c")), 20)]).toEqual([]);
    expect(watch(primary("a"), 60)).toEqual(["INFO standby_lost", "INFO too_few_nodes"]);
    expect(watch(primary("a", without("c")), 11)).toHaveLength(2);
  });

  test("is not told again by the next primary, which gives the all-clear", () => {
    const first = observer();
    const failing = { archivingProblem: "No bucket." };
    expect(first.watch(primary("a", failing), 11)).toEqual(["SEVERE archiving_failing"]);
    const next = observer(first.entries);
    expect([...next.watch(standby("b", "a"), 60), ...next.watch({ ...primary("b", failing), term: 2 }, 60)]).toEqual(
      [],
    );
    expect(next.watch(primary("b"), 11)).toEqual(["INFO archiving_failing"]);
    expect(next.entries[1].notification.resolves).toBe(first.entries[0].notification.id);
  });

  test("of too few nodes needs two losses among five, and never strikes a single node", () => {
    const five = [...members, "d", "e"];
    const events = (leadership) => observer().watch(primary("a", leadership), 11);
    expect(events({ voters: five, ...without("e") })).not.toContain("WARNING too_few_nodes");
    expect(events({ voters: five, ...without("d", "e") })).toContain("WARNING too_few_nodes");
    expect(events({ voters: five, minimumStandbys: 3, ...without("e") })).toContain("WARNING too_few_nodes");
    expect(events({ voters: ["a"] })).toEqual([]);
  });

  test("of the parachute has no grace", () => {
    expect(observer().watch(primary("a", { parachuteProblem: "Full." }), 1)).toEqual(["SEVERE parachute_open"]);
  });

  test("of a hook has no grace, unlike that of the health check, and leaves out what it printed", () => {
    const hooks = ["fence", "health_check", "post_promotion", "load_balancer_attach"];
    const failedHooks = hooks.map((hook) => ({ hook, outcome: "failed", exit_code: 1, output: "a secret" }));
    const own = observer();
    const view = { ...standby("b", "a"), failedHooks };
    expect(own.watch(view, 1)).toEqual(["SEVERE fence_failed", "WARNING hook_failed", "WARNING hook_failed"]);
    expect(own.watch(view, 10)).toEqual(["WARNING health_check_failing"]);
    expect(JSON.stringify(own.entries)).not.toContain("a secret");
  });

  test("of a node's own volume is for that node to tell, and to clear", () => {
    const own = observer();
    expect(own.watch({ ...standby("b", "a"), volumeProblem: "Full." }, 11)).toEqual(["WARNING volume_nearly_full"]);
    expect(observer(own.entries).watch(primary("a"), 60)).toEqual([]);
    expect(observer(own.entries).watch({ ...primary("a"), members: ["a"] }, 11)).toEqual(["INFO volume_nearly_full"]);
    expect(own.watch(standby("b", "a"), 11)).toEqual(["INFO volume_nearly_full"]);
  });
});

describe("an outage", () => {
  test("is told although promotions keep failing, each within the grace", () => {
    const { watch } = observer();
    const blocked = { ...orphan("a"), leader: "a" };
    expect([orphan("a", "b"), blocked, orphan("a", "b")].flatMap((view) => watch(view, 4))).toEqual([
      "SEVERE no_primary",
    ]);
  });

  test("is not what a node with one broken link sees", () => {
    expect(observer().watch({ ...orphan("a", "b"), companions: [{ id: "b", seesPrimary: true }] }, 60)).toEqual([]);
  });

  test("of a whole primary site is told by the secondary one as the loss of the majority", () => {
    const secondary = observer();
    secondary.watch({ ...orphan("d", "e", "f"), members: [...members, "d", "e", "f"] }, 11);
    expect(secondary.entries[0].notification.detail).toContain("does not hear a, b, c. Too few nodes are left");
  });

  test("has one id on nodes that cannot talk, and another when it comes again", () => {
    const [b, c] = [observer(), observer()];
    b.watch(orphan("b"), 11);
    c.watch(orphan("c"), 11);
    expect(merge(b.entries, c.entries)).toHaveLength(1);
    b.watch(primary("b"), 11);
    b.watch(orphan("b"), 11);
    expect(b.entries.map(({ notification }) => notification.level)).toEqual(["SEVERE", "INFO", "SEVERE"]);
  });

  test("has exactly one speaker among nodes that can talk", () => {
    fc.assert(
      fc.property(fc.uniqueArray(fc.string(), { minLength: 1, maxLength: 7 }), (ids) => {
        const speakers = ids.filter((self) => isSpeaker(orphan(self, ...ids.filter((id) => id !== self))));
        expect(speakers).toHaveLength(1);
      }),
    );
  });
});

test.each([
  ["failover", "b", [], "failover"],
  ["handover", "b", ["b"], "switchover"],
  ["failover", "a", [], "primary_restarted"],
  ["handover", "a", [], "primary_started"],
  ["start", "b", ["b"], "primary_started"],
  ["start", "b", ["c"], "failover"],
])("a wins by %s after %s, hearing %j: %s", (cause, former, heard, event) => {
  const won = { at: new Date(0).toISOString(), term: 2, node: "a", cause };
  const { notification } = announceElection(won, former, { view: { ...primary("a"), heard }, settings });
  expect(notification.event).toBe(event);
});

describe("the ledger", () => {
  const entry = (id, second, { topic = null, resolves = null, state = "pending", attempts = 0 } = {}) => ({
    topic,
    notification: { id, at: new Date(second * 1000).toISOString(), resolves, detail: "" },
    deliveries: [{ channel: "c", state, attempts, error: null, due_at: new Date(attempts * 1000).toISOString() }],
  });
  const due = (entries, second) => dueDeliveries(entries, new Date(second * 1000)).map((d) => d.entry.notification.id);

  test("merges alike in any order, and forgets no sending", () => {
    const progress = fc.record({ state: fc.constantFrom("pending", "sent", "dropped"), attempts: fc.nat(3) });
    const copy = fc.array(fc.tuple(fc.constantFrom("x", "y", "z"), fc.nat(3), progress).map((args) => entry(...args)));
    fc.assert(
      fc.property(copy, copy, copy, (a, b, c) => {
        const merged = [a, b, c].reduce(merge, []);
        expect([c, a, b, a].reduce(merge, [])).toEqual(merged);
        const sent = [...a, ...b, ...c].filter(({ deliveries }) => deliveries[0].state === "sent");
        for (const { notification } of sent) expect(due(merged, 99)).not.toContain(notification.id);
      }),
    );
  });

  test("lets an all-clear wait for its alert, and other news pass", () => {
    const entries = [entry("alert", 1, { topic: "t", attempts: 5 }), entry("over", 2, { topic: "t" }), entry("x", 3)];
    expect([due(entries, 4), due(entries, 5)]).toEqual([["x"], ["alert", "x"]]);
  });

  test("stays small, keeps what is open, and is not reopened by a node that was long away", () => {
    const [open, ended] = [entry("open", 1, { topic: "t" }), entry("ended", 2, { topic: "u" })];
    const later = Array.from({ length: 3 * KEPT }, (_, index) => entry(`n${index}`, 10 + index));
    const kept = merge([open, ended, entry("over", 3, { topic: "u", resolves: "ended" })], later);
    expect(kept).toHaveLength(KEPT + 2);
    expect(merge(kept, [ended])).toEqual(kept);
    expect(openAlerts(kept)).toEqual([open]);
  });
});
