import { once } from "node:events";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { PrimaryTracker } from "./primary.ts";
import { ReadRouter } from "./read-router.ts";
import { connectClient, HOST, listenForTest, openSession, read, readToEnd, STARTUP, startNode } from "./test-kit.ts";

test("a connection is held until a standby is healthy, and passes over one that hangs", async () => {
  const { port, router, c, b } = await startReadRouter();
  b.hang();
  connectClient(port).write(STARTUP);
  await once(router.server, "connection");

  c.follow(2);

  expect(await read(await c.accept(), STARTUP.length)).toEqual(STARTUP);
});

test("neither the primary nor a standby of a deposed one gets a reader", async () => {
  const { port, a, b } = await startReadRouter(50);
  a.follow(2);
  b.follow(1);

  await expect(new pg.Client({ host: HOST, port, user: "app" }).connect()).rejects.toMatchObject({
    code: "57P03",
    message: expect.stringContaining("no healthy standby"),
  });
});

test("a standby that is promoted loses its readers", async () => {
  const { port, b } = await startReadRouter();
  b.follow(2);
  const { client } = await openSession(port, b);

  b.serve(3);

  expect(await readToEnd(client)).toHaveLength(0);
});

test("a standby that leaves the list loses its readers", async () => {
  const { port, router, config, a, b, c } = await startReadRouter();
  b.follow(2);
  const { client } = await openSession(port, b);

  router.configure({ ...config, nodes: [a.address, c.address] });

  expect(await readToEnd(client)).toHaveLength(0);
});

/** `a` is the primary of term 2. */
async function startReadRouter(hold_ms = 20_000) {
  const [a, b, c] = [await startNode("a"), await startNode("b"), await startNode("c")];
  const nodes = [a.address, b.address, c.address];
  const config = { host: HOST, port: 0, log_dir: "", nodes, properties: { hold_ms } };
  const tracker = new PrimaryTracker();
  const router = new ReadRouter(config, 0, tracker);
  a.serve(2);
  tracker.watch(nodes);
  onTestFinished(() => tracker.watch([]));
  await vi.waitFor(() => expect(tracker.current).not.toBeNull(), 20_000);
  return { router, config, port: await listenForTest(router.server), a, b, c };
}
