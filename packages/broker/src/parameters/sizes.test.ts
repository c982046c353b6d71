import { brokerSettings } from "@howdah/contracts";
import { expect, test } from "vitest";
import { SETTINGS } from "./settings.ts";
import { assertChangeFits, sizesOfPlan } from "./sizes.ts";

test("a plan that states its resources has only the sizes that it lists", () => {
  const settings = brokerSettings.parse({});
  const [plan] = settings.plans;
  const limited = { ...plan, values: { disk_size_mb: 1000 } };
  expect([plan, limited, { ...limited, sizes: ["small"] }].map((each) => sizesOfPlan(settings, each))).toEqual([
    ["small", "medium", "large"],
    [],
    ["small"],
  ]);
});

test("limits that fit before and after an update must fit together too", () => {
  const before = { max_connections: 100, max_locks_per_transaction: 4096 };
  expect(() => assertChangeFits(before, { max_connections: 4000 }, 1024)).toThrow(
    "the old and the new limits together",
  );
  expect(() => assertChangeFits(before, { max_connections: 100 }, 1024)).not.toThrow();
});

test.each([
  ["checkpoint_timeout", "0.02d", "0.5h"],
  ["work_mem", "0.0004GB", "0.5GB"],
  ["vacuum_cost_delay", "100.4ms", "99.6ms"],
  ["seq_page_cost", 5e-324, 0.1],
  ["timezone", "Asia/Calcutta", "Asia/Kolkata"],
])("%s refuses %s, with which PostgreSQL may not start, and takes %s", (name, bad, good) => {
  expect([bad, good].map((value) => SETTINGS[name].safeParse(value).success)).toEqual([false, true]);
});
