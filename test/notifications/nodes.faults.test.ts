// Bare agents, with no control plane. The tests build on each other.
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { query } from "../harness/index.ts";
import { canPartition, Lab } from "../lab/index.ts";
import { SECRET, startWebhook, type Webhook } from "./receivers.ts";

let lab: Lab;
let hook: Webhook;
let stuck: Webhook;

const seen = (since, wanted) =>
  hook.received.slice(since).filter((each) => Object.entries(wanted).every(([key, value]) => each[key] === value));
const told = (since, wanted) => lab.eventually(JSON.stringify(wanted), async () => seen(since, wanted)[0]);

/** Waits until every alert so far has had its all-clear. */
async function allClear() {
  await lab.healthy();
  const isCleared = ({ id, level, event }) =>
    level === "INFO" || ["failover", "primary_restarted"].includes(event) || seen(0, { resolves: id }).length > 0;
  await lab.eventually("every all-clear", async () => hook.received.every(isCleared));
}

beforeAll(async () => {
  lab = await Lab.start();
  const host = lab.network?.address(0).replace(/\d+$/, "1");
  [hook, stuck] = [await startWebhook({ host }), await startWebhook({ host })];
  stuck.answer = "hang";
  const channels = Object.entries({ stuck, hook }).map(([name, { url }]) => ({
    name,
    type: "webhook",
    url,
    secret: SECRET,
    timeout_seconds: 30,
  }));
  lab.options.agent = { notifications: { grace_seconds: 2, channels } };
  await lab.publish();
});
afterEach(async () => {
  hook.answer = 204;
  await lab.restore();
  await allClear();
});
afterAll(async () => {
  await lab?.dispose();
  hook?.close();
  stuck?.close();
});

test("a failover and the loss behind it are told once, while another channel hangs", async () => {
  const [old] = await lab.healthy();
  await old.kill();
  const primary = await lab.primary(lab.nodes.filter((node) => node !== old));
  await query(lab.uri, "insert into writes values (1)");
  const failover = await told(0, { event: "failover" });
  expect(failover).toMatchObject({ level: "SEVERE", node: primary.id, from: primary.host });
  expect(failover.summary).toContain(`from ${old.id}`);
  const lost = await told(0, { event: "standby_lost", node: old.id });
  await told(0, { event: "too_few_nodes" });
  await old.start();
  expect(await told(0, { resolves: lost.id })).toMatchObject({ level: "INFO", event: "standby_lost" });
  await allClear();
  expect(new Set(hook.attempts.map(({ id }) => id)).size).toBe(hook.attempts.length);
  expect(stuck.attempts.length).toBeGreaterThan(0);
});

test("what a primary could not send, its successor does, with the same id", async () => {
  const [first, , away] = await lab.healthy();
  const since = hook.received.length;
  hook.answer = 503;
  const attempts = hook.attempts.length;
  await away.stop();
  const { id } = await lab.eventually("a second attempt", async () =>
    hook.attempts
      .slice(attempts)
      .filter(({ event }) => event === "standby_lost")
      .at(1),
  );
  await away.start();
  await lab.healthy();
  await first.kill();
  const next = await lab.primary(lab.nodes.filter((node) => node !== first));
  hook.answer = 204;
  expect(await told(since, { id })).toMatchObject({ node: away.id, from: next.host });
  await told(since, { resolves: id });
  expect(seen(since, { id })).toHaveLength(1);
  expect(await first.decisions()).toContain("standby_lost to hook failed, and will be tried again");
});

test("a blocked primary says so, and what is unsent outlasts the restart of every node", async () => {
  const [primary, ...standbys] = await lab.healthy();
  const since = hook.received.length;
  hook.answer = 500;
  const attempts = hook.attempts.length;
  await Promise.all(standbys.map((node) => node.kill()));
  const blocked = await lab.eventually("a second attempt", async () =>
    hook.attempts
      .slice(attempts)
      .filter(({ event }) => event === "primary_blocked")
      .at(1),
  );
  expect(blocked).toMatchObject({ level: "SEVERE", node: primary.id });
  await primary.kill();
  hook.answer = 204;
  await primary.start();
  await told(since, { id: blocked.id });
  expect((await told(since, { event: "no_primary" })).detail).toContain("Too few nodes are left for an election");
});

test.skipIf(!canPartition)("each side of a partition tells what it knows", async () => {
  const [old, ...others] = await lab.healthy();
  const since = hook.received.length;
  await lab.network.partition([old.index]);
  const next = await lab.primary(others);
  expect(await told(since, { event: "failover" })).toMatchObject({ from: next.host });
  const blocked = await told(since, { event: "primary_blocked", node: old.id });
  expect(blocked.from).toBe(old.host);
  await lab.restore();
  await told(since, { resolves: blocked.id });
  expect(seen(since, { id: blocked.id })).toHaveLength(1);
});

test("an open parachute is told, and so is its lifting", async () => {
  const since = hook.received.length;
  const { agent } = lab.options;
  lab.options.agent = { ...agent, parachute: { disk_size_mb: 1 } };
  await lab.publish();
  const open = await told(since, { event: "parachute_open", level: "SEVERE" });
  lab.options.agent = agent;
  await lab.publish();
  await told(since, { resolves: open.id });
});

test("a failover that the policy withholds is told, and then a fence that stops it", async () => {
  const [old] = await lab.healthy();
  const since = hook.received.length;
  const { agent } = lab.options;
  lab.options.agent = { ...agent, pg_guard: { auto_failover: false } };
  await lab.publish();
  await old.kill();
  const withheld = await told(since, { event: "failover_withheld", level: "SEVERE" });
  expect(withheld.detail).toContain("auto_failover");
  lab.options.agent = { ...agent, hooks: { fence: { command: ["/bin/false"] } } };
  await lab.publish();
  expect((await told(since, { event: "fence_failed", level: "SEVERE" })).detail).toContain("exit code 1");
  lab.options.agent = agent;
  await lab.publish();
  await told(since, { event: "failover" });
  await told(since, { resolves: withheld.id });
});
