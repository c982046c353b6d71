// The data path with no control plane. The cases share one instance, and build on each other.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { NodeStatus } from "../../packages/contracts/src/index.ts";
import { identify, isRunning, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, query, startHowdah, suspendNode } from "../harness/index.ts";
import { SECRET, startWebhook, type Webhook } from "../notifications/receivers.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind, openSession, plan, portBehind, running } from "./kit.ts";

let howdah: Howdah;
let hook: Webhook;
let shop: Shop;
let readUri: string;

const FAULTS = [
  ["SIGKILL", "died"],
  ["SIGSTOP", "hung"],
] as const;

const replacements = () => hook.received.filter(({ event }) => event === "process_replaced");
const named = async (file) =>
  (await howdah.processes()).filter(({ command }) => /^\S+node /.test(command) && command.includes(file));
const only = (what, find) => eventually(`one ${what}`, () => find().then((all) => all.length === 1 && all[0]));
const router = () => only("router", () => named("router.mjs"));
const serves = (uri) => eventually("apps to be served", () => query(uri, "select").catch(() => null));

async function expectReplaced(victim, signal, summary, uri = shop.uri) {
  const before = replacements().length;
  signalProcess(victim, signal);
  await eventually("the process to end", () => !isRunning(victim));
  await serves(uri);
  await eventually("the notification", () => replacements().length > before);
  expect(replacements().slice(before)).toMatchObject([{ summary, instance: { name: "shop" } }]);
}

beforeAll(async () => {
  hook = await startWebhook();
  const notifications = { channels: [{ name: "hook", type: "webhook", url: hook.url, secret: SECRET }] };
  howdah = await startHowdah({
    config: { notifications, plans: [plan("plain", 3), plan("proxied", 3, "use-haproxy")] },
  });
  shop = await createShop(howdah, "plain");
  readUri = (await bind(howdah, "reader")).read_uri;
});
afterAll(async () => {
  await howdah?.dispose();
  hook?.close();
});

test("a recreate replaces a frozen router, and what is stopped on purpose is no news", async () => {
  await howdah.succeed("stop", "shop");
  await howdah.succeed("start", "shop");
  await howdah.succeed("down");
  await howdah.up();
  await howdah.succeed("restart", "shop");
  expect(replacements()).toEqual([]);
  const frozen = await router();
  signalProcess(frozen, "SIGSTOP");

  await howdah.succeed("recreate", "shop");

  expect(isRunning(frozen)).toBe(false);
  await shop.expectNothingLost();
});

describe("with no control plane", () => {
  let nodes: NodeStatus[];
  beforeAll(async () => {
    nodes = await shop.healthy();
    await howdah.kill();
  });
  afterAll(() => howdah.up());

  test("the supervisor comes back by itself", async () => {
    const [first] = await named("supervisor.mjs");
    signalProcess(first, "SIGKILL");
    await eventually("another", async () => (await named("supervisor.mjs")).some(({ pid }) => pid !== first.pid));
  });

  test.each(FAULTS)("a router that gets %s is replaced", async (signal, cause) => {
    await expectReplaced(await router(), signal, `The router ${cause}, and is replaced.`);
    await serves(readUri);
  });

  test.each(FAULTS)("a primary's agent that gets %s is replaced, and follows its successor", async (signal, cause) => {
    const port = await portBehind(shop.uri);
    const { id } = nodes.find((node) => node.port === port);
    const [agent] = (await named("agent.mjs")).filter(({ command }) => command.includes(id));

    await expectReplaced(agent, signal, `The agent of ${id} ${cause}, and is replaced.`);

    const isStandby = () => query(shop.direct({ port }), "select pg_is_in_recovery() as it").catch(() => []);
    await eventually("the node to follow", async () => (await isStandby())[0]?.it);
  });
});

test("a node that is suspended as a whole is left alone, while a frozen supervisor is replaced", async () => {
  const [, standby] = await shop.healthy();
  const agent = identify(standby.agent_pid);
  const thaw = suspendNode(standby);
  const [supervisor] = await named("supervisor.mjs");
  signalProcess(supervisor, "SIGSTOP");
  await eventually("the supervisor to end", () => !isRunning(supervisor));

  // This takes as long as finding that the agent hangs.
  await expectReplaced(await router(), "SIGSTOP", "The router hung, and is replaced.");

  // The suspension must not count against an agent that wakes after its PostgreSQL. A new router shows that the
  // supervisor has had a look in between.
  const [victim, told] = [await router(), replacements().length];
  signalProcess(identify(standby.postgres_pid), "SIGCONT");
  signalProcess(victim, "SIGKILL");
  await eventually("a new router", async () => (await named("router.mjs")).some(({ pid }) => pid !== victim.pid));
  thaw();
  await eventually("the notification", () => replacements().length > told);
  await shop.healthy();
  expect(isRunning(agent)).toBe(true);
  await shop.expectNothingLost();
});

describe("behind PgBouncer and HAProxy, with no control plane", () => {
  beforeAll(async () => {
    await howdah.succeed("update", "shop", "--plan", "proxied", "-c", '{"pooling": "transaction"}');
    await howdah.kill();
  });
  afterAll(() => howdah.up());

  test.each(FAULTS)("a PgBouncer that gets %s is replaced", async (signal, cause) => {
    await serves(shop.uri);
    const victim = await only("PgBouncer", () => running(howdah, "pgbouncer"));
    await expectReplaced(victim, signal, `PgBouncer ${cause}, and is replaced.`);
  });

  test.each(FAULTS)("an HAProxy that gets %s is replaced", async (signal, cause) => {
    const victim = await only("HAProxy", () => running(howdah, "haproxy"));
    await expectReplaced(victim, signal, `HAProxy ${cause}, and is replaced.`, readUri);
  });
});

test("a router that dies is replaced although an older one still drains", async () => {
  const [older, session] = [await router(), await openSession(shop.uri)];
  await howdah.succeed("update", "shop", "--plan", "plain", "-c", '{"pooling": null}');
  const [newer] = (await named("router.mjs")).filter(({ pid }) => pid !== older.pid);

  signalProcess(newer, "SIGKILL");

  await eventually("it to end", () => !isRunning(newer));
  await serves(shop.uri);
  await session.query("select");
});

test("the supervisor ends with the last instance", async () => {
  await howdah.succeed("delete", "shop");
  expect((await howdah.processes()).filter(({ command }) => command.includes("/director/"))).toEqual([]);
});
