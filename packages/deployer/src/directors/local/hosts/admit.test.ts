import { expect, test } from "vitest";
import { assertFit } from "./admit.ts";

const fit = { family: "ubuntu debian", release: "Ubuntu 24.04", systemd: 255, free_kb: 5_000_000, now_ms: 100_000 };
const check = (changes) => () => assertFit({ ...fit, ...changes }, "a", [99_000, 101_000]);

test("a machine is fit whose clock is off by no more than the time that asking took, and five seconds", () => {
  for (const now_ms of [94_000, 106_000]) expect(check({ now_ms })).not.toThrow();
});

test.each([
  [{ family: "rocky rhel centos fedora", release: "Rocky Linux 9" }, "a runs Rocky Linux 9."],
  [{ systemd: 0 }, "was not booted with systemd"],
  [{ systemd: 247 }, "has systemd 247, and needs 249"],
  [{ free_kb: 1024 }, "has 1 MiB of disk free"],
  [{ now_ms: 161_000 }, "differs from the control plane's by 60 s"],
  [{ now_ms: 39_000 }, "differs from the control plane's by 60 s"],
])("%j is refused", (changes, message) => {
  expect(check(changes)).toThrow(message);
});
