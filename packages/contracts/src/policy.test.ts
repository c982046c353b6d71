import { expect, test } from "vitest";
import { hookProperties } from "./hooks.ts";
import { mergeOrders, nextRevision } from "./policy.ts";

test("nodes come to the same orders, in whatever sequence they hear them", () => {
  const heard = [
    { paused: { value: true, revision: 5 }, priorities: { a: { value: 0, revision: 9 } } },
    { paused: { value: false, revision: 6 }, priorities: { b: { value: 3, revision: 2 } } },
    { priorities: { a: { value: 7, revision: 8 }, b: { value: null, revision: 2 } } },
  ];
  const merged = heard.reduce(mergeOrders);

  expect(merged).toEqual({
    paused: { value: false, revision: 6 },
    priorities: { a: { value: 0, revision: 9 }, b: { value: null, revision: 2 } },
  });
  expect(heard.toReversed().reduce(mergeOrders)).toEqual(merged);
  expect(mergeOrders(merged, structuredClone(merged))).toBe(merged);
  expect([nextRevision(merged, 3), nextRevision(merged, 50)]).toEqual([10, 50]);
});

test.each([
  [{ fense: { command: ["/bin/true"] } }, "fense"],
  [{ fence: { command: "/bin/fence --hard" } }, "must be a list"],
  [{ fence: { command: ["fence"] } }, "absolute path"],
  [{ fence: { command: ["/bin/true"], timeout_ms: 0 } }, "timeout_ms"],
  [{ fence: { command: ["/bin/true"], safe_mode: true } }, "safe_mode"],
  [{ fence: { command: ["/bin/true"], env: { HOWDAH_TERM: "1" } } }, "HOWDAH_TERM"],
])("the hooks %j are refused", (hooks, cause) => {
  expect(hookProperties.safeParse(hooks).error?.message).toContain(cause);
});

test("revoked logins add up, and only the oldest give way", () => {
  const revoking = (from, to) => ({
    revoked: Object.fromEntries(Array.from({ length: to - from }, (_, n) => [`binding_${from + n}`, from + n])),
  });
  const merged = mergeOrders(revoking(0, 150), revoking(100, 300));

  expect(merged).toEqual(revoking(100, 300));
  expect(mergeOrders(revoking(100, 300), revoking(0, 150))).toEqual(merged);
  expect(mergeOrders(merged, revoking(0, 150))).toBe(merged);
  expect(mergeOrders(revoking(0, 1), revoking(1, 2))).toEqual(revoking(0, 2));
});
