import { afterEach, expect, test, vi } from "vitest";
import { unauthorized } from "./checks.ts";
import { countFailedLogins } from "./failed-logins.ts";

afterEach(() => vi.restoreAllMocks());

test("the count starts afresh a minute after the first failure, however many follow", async () => {
  const now = vi.spyOn(performance, "now");
  const failures = countFailedLogins("/v2", 2, { warn() {} });
  const codes = [];
  for (const seconds of [1, 2, 3, 60, 62]) {
    now.mockReturnValue(seconds * 1000);
    // The cache keeps its reading of the clock for a millisecond.
    await new Promise((resolve) => setTimeout(resolve, 2));
    codes.push(failures.count({ ip: "192.0.2.1" }, unauthorized("No.")).code);
  }
  expect(codes).toEqual(["Unauthorized", "Unauthorized", "TooManyFailedLogins", "TooManyFailedLogins", "Unauthorized"]);
});
