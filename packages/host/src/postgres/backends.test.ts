import { expect, test } from "vitest";
import { servesApp } from "./backends.ts";

test.each([
  ["binding_1 app 10.0.0.7(41234) idle", true],
  ["clerk app fe80::1(41234) INSERT waiting for 0/3000148", true],
  ["postgres postgres [local] idle", false],
  ["howdah_maintenance app [local] COPY", false],
  ["howdah_replication postgres 10.0.0.8(50000) SELECT", false],
  ["walsender howdah_replication 10.0.0.8(50000) streaming 0/3000148", false],
  ["checkpointer", false],
])("%s is an app's session: %s", (title, expected) => {
  expect(servesApp({ pid: 1, title: `postgres: ${title}` })).toBe(expected);
});
