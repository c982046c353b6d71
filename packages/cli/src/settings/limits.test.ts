// The ranges that docs/limits.md states or links to: the last value within each passes, and the next is refused.
import * as contracts from "@howdah/contracts";
import { expect, test } from "vitest";
import { settings } from "./schema.ts";

const number = (value: number) => value;
const text = (length: number) => "a".repeat(length);
const listOf = (item: (index: number) => unknown) => (length: number) => Array.from({ length }, (_, n) => item(n));

function expectRange(schema, base: object, path: string, [min, max]: number[], make = number) {
  const passes = (size: number) => {
    const [given, keys] = [structuredClone(base), path.split(".")];
    const parent = keys.slice(0, -1).reduce((map, key) => Object.assign(map, { [key]: map[key] ?? {} })[key], given);
    parent[keys.at(-1)] = make(size);
    return schema.safeParse(given).success;
  };
  expect([min, max, max + 1].map(passes)).toEqual([true, true, false]);
  if (min > 0 || make === number) expect(passes(min - 1)).toBe(false);
}

const SETTINGS = {
  plans: [{ id: "a", name: "a", description: "a", template: "a" }],
  director: { type: "bosh", url: "https://director", client: "a" },
  cloud_foundry: { api_url: "https://api" },
  maintenance: { default_window: { days: ["sun"], start: "03:00", duration_minutes: 1 } },
  notifications: { channels: [{ name: "a", type: "smtp", host: "mail", from: "a@b", to: ["c@d"] }] },
};

test.each([
  ["port", [0, 65_535]],
  ["takeover_seconds", [5, 600]],
  ["failed_logins_per_minute", [1, 100_000]],
  ["session_minutes", [1, 10_080]],
  ["cloud_foundry.recheck_seconds", [1, 60]],
  ["cloud_foundry.client_id", [1, 255], text],
  ["director.task_timeout_minutes", [1, 10_080]],
  ["plans.0.id", [1, 255], text],
  ["plans.0.name", [1, 255], text],
  ["plans.0.description", [1, 255], text],
  ["backups.every_hours", [1, 8760]],
  ["backups.retention_days", [1, 3650]],
  ["backups.max_in_parallel", [1, 64]],
  ["imports.allowed_sources", [0, 1000], listOf((n) => `db${n}`)],
  ["maintenance.max_block_days", [1, 3650]],
  ["maintenance.default_window.duration_minutes", [1, 10_080]],
  ["maintenance.errands.max_in_parallel", [1, 20]],
  ["maintenance.errands.canaries", [0, 10_000]],
  ["maintenance.errands.busy_timeout_seconds", [0, 86_400]],
  ["maintenance.errands.schedule", [1, 255], text],
  ["dashboard.block_confirmation", [1, 2000], text],
  ["notifications.grace_seconds", [1, 3600]],
  ["notifications.channels", [0, 10], listOf((n) => ({ name: `c${n}`, type: "script", command: ["/a"] }))],
  ["notifications.channels.0.name", [1, 40], text],
  ["notifications.channels.0.timeout_seconds", [1, 30]],
  ["notifications.channels.0.to", [1, 50], listOf((n) => `a${n}@b`)],
])("the setting %s has the range %j", (path, range, make?) => expectRange(settings, SETTINGS, path, range, make));

test.each([
  [16, (password) => ({ broker: { password } })],
  [32, (encryption_key) => ({ encryption_key })],
])("a given secret needs %i characters", (length, secrets) => {
  const passes = (size: number) => settings.safeParse({ secrets: secrets(text(size)) }).success;
  expect([length - 1, length].map(passes)).toEqual([false, true]);
});

const AGENT = "postgresql-info-webservice";
const JOB = {
  postgresql: { version: 15, tls: { ca: "", certificate: "", private_key: "" }, replication_password: text(16) },
  [AGENT]: { username: "a", password: text(16), hooks: { health_check: { command: ["/a"] } } },
};

test.each([
  ["postgresql.database", [1, 63], text],
  [`${AGENT}.pg_guard.stall_ms`, [1000, 3_600_000]],
  [`${AGENT}.pg_guard.minimum_standbys`, [0, 6]],
  [`${AGENT}.pg_guard.priorities`, [0, 32], listOf(() => 1)],
  [`${AGENT}.hooks.health_check.timeout_ms`, [100, 600_000]],
  [`${AGENT}.hooks.health_check.interval_ms`, [100, 3_600_000]],
  [`${AGENT}.hooks.health_check.failures`, [1, 100]],
])("the property %s has the range %j", (path, range, make?) => {
  expectRange(contracts.databaseJobProperties, JOB, path, range, make);
});

test("the lease and the silence have their ranges, and their order", () => {
  const passes = ([lease_ms, silence_ms]: number[]) =>
    contracts.databaseJobProperties.safeParse({
      ...JOB,
      [AGENT]: { ...JOB[AGENT], pg_guard: { lease_ms, silence_ms } },
    }).success;
  expect([passes([200, 300]), passes([599_999, 600_000])]).toEqual([true, true]);
  expect([passes([199, 300]), passes([200, 299]), passes([200, 600_001]), passes([300, 300])]).not.toContain(true);
});

test("at least 32 MB of WAL may wait to be archived", () => {
  const job = (max_pending_mb: number) => ({ ...JOB, [AGENT]: { ...JOB[AGENT], archiving: { max_pending_mb } } });
  expect([31, 32].map((size) => contracts.databaseJobProperties.safeParse(job(size)).success)).toEqual([false, true]);
});

const SCHEMAS = { ...contracts };
const STEMCELL = { name: "a", operating_system: "a", version: "1" };
const ROLLOUT = { max_in_parallel: 1, canaries: 1 };

test.each([
  ["tokenRequest", "ttl_seconds", [1, 86_400], {}],
  ["loginLinkRequest", "ttl_seconds", [1, 86_400], {}],
  ["fleetQuery", "per_page", [1, 100], {}],
  ["fleetQuery", "page", [1, 1_000_000], {}],
  ["fleetQuery", "search", [1, 255], {}, text],
  ["rolloutOptions", "org", [1, 255], ROLLOUT, text],
  ["stemcellUpload", "name", [1, 200], STEMCELL, text],
  ["templateUpload", "ops_files", [0, 100], { content: "" }, listOf(() => ({ content: "" }))],
  ["templateUpload", "file", [1, 1000], { content: "" }, text],
  ["routerJobProperties", "hold_ms", [0, 600_000], {}],
  ["haproxyJobProperties", "check_interval_ms", [100, 60_000], {}],
  ["pgbouncerJobProperties", "pool_size", [1, 5000], {}],
  ["pgbouncerJobProperties", "max_clients", [1, 100_000], {}],
  ["pgbouncerJobProperties", "pause_timeout_ms", [0, 60_000], {}],
  ["pgbouncerJobProperties", "wait_timeout_ms", [1000, 3_600_000], {}],
  ["policyProperties", "priorities.0", [0, 1000], { priorities: [] }],
])("in %s, %s has the range %j", (name, path, range, base, make?) =>
  expectRange(SCHEMAS[name], base, path, range, make),
);

test("a source's name has at most 100 characters", () => {
  expect([100, 101].map((length) => contracts.sourceName.safeParse(text(length)).success)).toEqual([true, false]);
});
