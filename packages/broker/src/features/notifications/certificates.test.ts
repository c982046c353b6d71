import { expect, test } from "vitest";
import { expiryAlert } from "./certificates.ts";

const CERTIFICATE = {
  name: "server_tls",
  digest: "d1",
  isCa: false,
  renewFrom: "2031-01-01T00:00:00Z",
  expiresAt: "2031-01-31T00:00:00Z",
};

test("a certificate is news three times: when it is due, in its last week, and when it has expired", () => {
  const days = ["2030-12-31", "2031-01-01", "2031-01-23", "2031-01-24", "2031-01-30", "2031-01-31", "2032-01-01"];
  const alerts = days.map((day) => expiryAlert(CERTIFICATE, { id: "i1", name: null }, new Date(day)));
  expect(alerts.map((alert) => alert?.level ?? "-").join(" ")).toBe("- WARNING WARNING SEVERE SEVERE SEVERE SEVERE");
  expect(new Set(alerts.slice(1).map(({ id }) => id)).size).toBe(3);
});
