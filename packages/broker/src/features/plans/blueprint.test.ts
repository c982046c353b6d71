import { brokerSettings } from "@howdah/contracts";
import { expect, test } from "vitest";
import { LATEST_EDITION } from "../../parameters/defaults.ts";
import { blueprintOf } from "./blueprint.ts";

test("only a new instance has its memory settings from its plan's limit", () => {
  const settings = brokerSettings.parse({});
  const plan = { ...settings.plans[0], values: { limits: { memory_mb: 8192 } } };
  const memoryOf = (parameters) => blueprintOf(settings, plan, { deployment: "shop", major: 15, parameters }).memory;
  expect(memoryOf(LATEST_EDITION)).toMatchObject({ shared_buffers: "2048MB", work_mem: "16MB" });
  expect([{}, { "howdah.defaults": 2 }].map(memoryOf)).toEqual([undefined, undefined]);
});
