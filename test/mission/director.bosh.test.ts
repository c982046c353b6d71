import { test } from "vitest";
import { openDirector } from "./bosh-place.ts";
import { missionCases } from "./cases.ts";

if (process.env.BOSH_ENVIRONMENT) missionCases(openDirector);
else test("the mission on a BOSH Director", ({ skip }) => skip("BOSH_ENVIRONMENT names no Director"));
