import { expect, onTestFinished, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { preparePlanes } from "../planes/planes.ts";
import { SECRET, startWebhook } from "./receivers.ts";

test("two workers send each result once, and one takes over what the other died sending", async () => {
  const [planes, hook] = await Promise.all([preparePlanes({ withRedis: false }), startWebhook()]);
  onTestFinished(() => planes.dispose().finally(hook.close));
  const channels = [{ name: "hook", type: "webhook", url: hook.url, secret: SECRET, timeout_seconds: 30 }];
  await planes.howdah.writeFile("planes.yml", JSON.stringify({ port: 0, notifications: { channels } }));
  const broker = await planes.startBroker();
  await planes.startWorker();
  const runErrand = async () => {
    const { id } = (await broker.admin("POST", "/admin/errands/deployment-updater", {})).body;
    const hasEnded = async () => (await broker.admin("GET", `/admin/errands/runs/${id}`)).body.finished_at;
    await eventually("the run to end", hasEnded);
    return id;
  };

  hook.answer = "hang";
  const runs = [await runErrand()];
  await eventually("an attempt", () => hook.attempts[0]);
  planes.liveWorkers()[0].child.kill("SIGKILL");
  hook.answer = 204;
  await Promise.all([planes.startWorker(), planes.startWorker()]);
  while (runs.length < 6) runs.push(await runErrand());

  await eventually("all to be sent", async () => (await planes.sql("select from deliveries where state = 'sent'"))[5]);
  expect(hook.received.map(({ detail }) => /Run (\S+),/.exec(detail)[1]).sort()).toEqual(runs.sort());
  expect(hook.received[0].id).toBe(hook.attempts[0].id);
});
