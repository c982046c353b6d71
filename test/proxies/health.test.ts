// Health as apps meet it: every view agrees with what a new connection to the uri finds.
import { afterAll, beforeAll, expect, test } from "vitest";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { bind, openSession } from "./kit.ts";

let howdah: Howdah;

const status = async () => instanceStatus.parse((await howdah.admin("GET", "/admin/instances/shop/status")).body);

async function scrape(path: string) {
  const { url, operator } = howdah.connection;
  const authorization = `Basic ${btoa(`${operator.username}:${operator.password}`)}`;
  return (await fetch(url + path, { headers: { authorization } })).text();
}

/** The fleet keeps a result for a few seconds. */
function inFleet(query: string) {
  return eventually(`the fleet to match ${query}`, async () => {
    return (await howdah.admin("GET", `/admin/fleet?${query}`)).body.instances[0];
  });
}

async function publicView() {
  const { token, instance_id } = (await howdah.admin("POST", "/admin/instances/shop/tokens", { body: {} })).body;
  return (await howdah.api(token, "GET", `/v1/instances/${instance_id}/nodes`)).body;
}

beforeAll(async () => {
  howdah = await startHowdah();
  await howdah.succeed("create", "shop", "--plan", "single", "-c", '{"max_connections": 20, "require_tls": true}');
});
afterAll(() => howdah.dispose());

test("an instance without a binding is healthy", async () => {
  expect(await status()).toMatchObject({ healthy: true, accepts_connections: true, warnings: [] });
});

test("while apps hold every connection, no view says healthy", async () => {
  const { uri } = await bind(howdah, "greedy");
  const sessions = [];
  await eventually("PostgreSQL to be full", async () => {
    while (
      sessions.length < 20 &&
      (await openSession(uri).then((session) => sessions.push(session), Boolean)) !== true
    );
    return !(await status()).healthy;
  });

  const { code, stdout } = await howdah.run("status", "shop");
  expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringMatching(/Apps cannot connect.*max_connections/) });
  expect(await publicView()).toMatchObject({ healthy: false, accepts_connections: false });
  expect(await inFleet("health=down")).toMatchObject({ problems: [expect.stringContaining("Apps cannot connect")] });
  expect(await scrape("/metrics")).toContain('howdah_instances_health{health="down"} 1');
  expect(await scrape("/admin/node-metrics?instance=shop")).toMatch(/^howdah_instance_healthy 0$/m);

  await Promise.all(sessions.map((session) => session.end()));
  await inFleet("health=healthy");
  expect(await scrape("/admin/node-metrics?instance=shop")).toMatch(/^howdah_instance_healthy 1$/m);
});

test("a binding whose password an app has changed is a warning in every view, while another works", async () => {
  const { uri, password } = await bind(howdah, "changed");
  await query(uri, "set role none; alter role session_user password 'something else'");

  const { stdout } = await howdah.succeed("status", "shop");
  expect(stdout).toMatch(/^shop is healthy, with 1 warning \(.*Warning: The password in the uri of binding "changed"/s);
  expect(stdout + (await howdah.log())).not.toContain(password);
  expect(await publicView()).toMatchObject({ healthy: true, warnings: [expect.stringContaining("changed")] });
  expect(await inFleet("warnings=true")).toMatchObject({ health: "healthy" });
  expect(await scrape("/metrics")).toMatch(/^howdah_instances_with_warnings 1$/m);
  expect(await scrape("/admin/node-metrics?instance=shop")).toMatch(/^howdah_instance_warnings 1$/m);

  await howdah.succeed("unbind", "shop", "greedy");
  expect(await status()).toMatchObject({ healthy: false, problems: [expect.stringContaining("bind again")] });
  await howdah.succeed("unbind", "shop", "changed");
});

test("behind PgBouncer it is healthy with and without a binding", async () => {
  await howdah.succeed("update", "shop", "-c", '{"pooling": "transaction"}');
  expect(await status()).toMatchObject({ healthy: true, warnings: [] });
  await bind(howdah, "pooled");
  expect(await status()).toMatchObject({ healthy: true, warnings: [] });
});
