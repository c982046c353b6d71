// What only the control plane can tell, with two workers. The cases build on each other.
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, query, suspendNode } from "../harness/index.ts";
import { type Planes, preparePlanes } from "../planes/planes.ts";
import { SECRET, startWebhook, type Webhook } from "./receivers.ts";

let planes: Planes;
let hook: Webhook;
let broker: Awaited<ReturnType<Planes["startBroker"]>>;

const howdah = (...args) => planes.howdah.start(args, { env: planes.env }).ended;
const nodes = async () => (await broker.admin("GET", "/admin/instances/shop/status")).body.nodes;
const told = (name) => hook.received.filter(({ event }) => event === name);
const awaitTold = (name, count) => eventually(`${name} number ${count}`, () => told(name)[count - 1]);

beforeAll(async () => {
  [planes, hook] = await Promise.all([preparePlanes({ withRedis: false }), startWebhook()]);
  const notifications = {
    grace_seconds: 1,
    channels: [{ name: "hook", type: "webhook", url: hook.url, secret: SECRET }],
  };
  await planes.howdah.writeFile("planes.yml", JSON.stringify({ port: 0, notifications }));
  broker = await planes.startBroker();
  await Promise.all([planes.startWorker(), planes.startWorker()]);
  expect(await howdah("create", "shop", "--plan", "single")).toMatchObject({ code: 0 });
});
afterAll(async () => {
  await planes?.dispose();
  hook?.close();
});

test("an instance whose nodes are all lost is told once, and another worker gives the all-clear", async () => {
  const thaw = suspendNode((await nodes())[0]);

  const alert = await awaitTold("instance_unreachable", 1);
  expect(alert).toMatchObject({
    level: "SEVERE",
    instance: { name: "shop" },
    detail: expect.stringContaining("does not answer"),
  });
  await eventually(
    "it to be on record",
    async () => (await planes.sql("select from deliveries where state = 'sent'"))[0],
  );
  for (const { child } of planes.liveWorkers()) child.kill("SIGKILL");
  await Promise.all([planes.startWorker(), planes.startWorker()]);
  thaw();

  await awaitTold("instance_unreachable", 2);
  expect(told("instance_unreachable")).toMatchObject([{ id: alert.id }, { level: "INFO", resolves: alert.id }]);
});

test("a primary that apps cannot log in to is told, and stopping the instance ends the alert", async () => {
  const uri = (await howdah("bind", "shop")).stdout.trim();
  await query(uri, "set role none; alter role session_user password 'something else'");

  const alert = await awaitTold("apps_cannot_connect", 1);
  expect(alert).toMatchObject({ level: "SEVERE", detail: expect.stringContaining("bind again") });
  expect(await howdah("stop", "shop")).toMatchObject({ code: 0 });

  expect(await awaitTold("apps_cannot_connect", 2)).toMatchObject({ resolves: alert.id });
  expect(told("instance_unreachable")).toHaveLength(2);
});
