import { importPolicy } from "@howdah/contracts";
import { expect, test } from "vitest";
import { pinAllowedAddress } from "./allowed-sources.ts";

const NAMES = {
  "db.example.com": ["192.0.2.7"],
  "both.example.com": ["198.51.100.1", "192.0.2.9"],
  "internal.example.com": ["198.51.100.2"],
};

function pin(allowed_sources, host, port = 5432) {
  const resolve = async (name) =>
    NAMES[name.toLowerCase().replace(/\.$/, "")] ?? (/^[\d.]+$|:/.test(name) ? [name] : []);
  return pinAllowedAddress(importPolicy.parse({ allowed_sources }), { host, port }, resolve);
}

test.each([
  ["db.example.com", "DB.example.com.", 5432, "192.0.2.7"],
  ["db.example.com:6432", "db.example.com", 6432, "192.0.2.7"],
  ["192.0.2.7", "db.example.com", 5432, "192.0.2.7"],
  ["192.0.2.0/24", "both.example.com", 5432, "192.0.2.9"],
  ["[2001:db8::/32]:6432", "2001:db8::5", 6432, "2001:db8::5"],
])("%s allows %s:%d, at %s", async (entry, host, port, address) => {
  expect(await pin([entry], host, port)).toBe(address);
});

test.each([
  [[], "db.example.com", 5432],
  [["db.example.com"], "db.example.com", 22],
  [["db.example.com"], "192.0.2.7", 5432],
  [["192.0.2.0/24", "198.51.100.0/24:6432"], "internal.example.com", 5432],
  [["192.0.2.0/24"], "absent.example.com", 5432],
  [["192.0.2.0/24"], "::ffff:198.51.100.2", 5432],
])("%j refuses %s:%d", async (entries, host, port) => {
  await expect(pin(entries, host, port)).rejects.toMatchObject({ code: "SourceNotAllowed" });
});

test("a listed name that does not resolve says so", async () => {
  await expect(pin(["absent.example.com"], "absent.example.com")).rejects.toMatchObject({ code: "SourceNotFound" });
});

test.each([
  "",
  "*",
  "10.0.0",
  "10.0.0.0/33",
  "10.0.0.0/",
  "db/8",
  "db:0",
  "db:65536",
  "2001:db8::1",
  "[db]",
  "postgres://db",
])("%j is no entry", (entry) =>
  expect(importPolicy.safeParse({ allowed_sources: [entry] }).error?.message).toContain("must be a name"),
);
