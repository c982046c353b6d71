import { randomBytes } from "node:crypto";
import { once } from "node:events";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { PrimaryTracker } from "./primary.ts";
import { Router } from "./router.ts";
import { connectClient, HOST, listenForTest, openSession, read, readToEnd, STARTUP, startNode } from "./test-kit.ts";

const MIB = 1024 * 1024;

describe("finding the primary", () => {
  test("a connection is held, with what it sent, until a node serves", async () => {
    const { port, router, b } = await startRouter();
    connectClient(port).write(STARTUP);
    await once(router.server, "connection");

    b.serve(1);

    expect(await read(await b.accept(), STARTUP.length)).toEqual(STARTUP);
  });

  test("a connection that waits too long gets an error that PostgreSQL's clients show", async () => {
    const { port } = await startRouter(50);

    await expect(new pg.Client({ host: HOST, port, user: "app" }).connect()).rejects.toMatchObject({
      severity: "FATAL",
      code: "57P03",
      message: expect.stringContaining("no primary"),
    });
  });

  test("a connection outlasts a primary whose PostgreSQL is gone", async () => {
    const { port, router, a, b } = await startRouter();
    a.serve(1);
    await openSession(port, a);
    a.stopPostgres();
    connectClient(port).write(STARTUP);
    await once(router.server, "connection");

    b.serve(2);

    expect(await read(await b.accept(), STARTUP.length)).toEqual(STARTUP);
  });

  test("a higher term ends the old primary's sessions, although it still claims to serve", async () => {
    const { port, a, b } = await startRouter();
    a.serve(1);
    const old = await openSession(port, a);

    b.serve(2);

    await Promise.all([readToEnd(old.client), readToEnd(old.server)]);
    const { client, server } = await openSession(port, b);
    server.end("from b");
    expect(String(await readToEnd(client))).toBe("from b");
  });
});

describe("before a client gets a server", () => {
  const hex = (text) => Buffer.from(text, "hex");
  const [TLS, GSS] = [hex("0000000804d2162f"), hex("0000000804d21630")];
  const CANCEL = hex("0000001004d2162e0000000100000002");
  const HELLO = hex("1603010003010203");

  test.each([
    ["nothing", [], ""],
    ["part of a length", [hex("0000")], ""],
    ["part of a packet", [STARTUP.subarray(0, -1)], ""],
    ["a request for GSSAPI", [GSS], "N"],
    ["a request for TLS", [TLS], "S"],
    ["part of a TLS hello", [TLS, HELLO.subarray(0, -1)], "S"],
    ["part of a direct TLS hello", [HELLO.subarray(0, -1)], ""],
    ["plain text after a request for TLS", [TLS, STARTUP], "S"],
    ["another protocol", [Buffer.from("GET / HTTP/1.1\r\n\r\n")], ""],
  ])("one that sends %s is closed, and reaches no node", async (_, parts, answer) => {
    const { port, router, a } = await startRouter();
    router.silenceMs = 300;
    a.serve(1);
    const first = a.accept();
    const client = connectClient(port);
    client.write(Buffer.concat(parts));

    expect(String(await readToEnd(client))).toBe(answer);

    connectClient(port).write(CANCEL);
    expect(await read(await first, CANCEL.length)).toEqual(CANCEL);
  });

  test("GSSAPI is declined, and the node is asked for TLS once the hello is whole", async () => {
    const { port, a } = await startRouter();
    a.serve(1);
    const client = connectClient(port);
    client.write(GSS);
    expect(String(await read(client, 1))).toBe("N");
    client.write(TLS);
    expect(String(await read(client, 1))).toBe("S");
    client.write(HELLO);

    const server = await a.accept();
    expect(await read(server, TLS.length)).toEqual(TLS);
    server.write("S");
    expect(await read(server, HELLO.length)).toEqual(HELLO);
    server.end("server hello");
    expect(String(await readToEnd(client))).toBe("server hello");
  });

  test("one that asks for TLS is told in plain text that there is no primary", async () => {
    const { port } = await startRouter(50);
    const client = connectClient(port);
    client.write(TLS);

    expect(String(await readToEnd(client))).toMatch(/^E.*no primary/s);
  });

  test.each([STARTUP, TLS])("one that leaves while it is held is dropped at once", async (request) => {
    const { port, a } = await startRouter(600_000);
    const first = a.accept();

    expect(await readToEnd(connectClient(port).end(request))).toHaveLength(0);

    a.serve(1);
    connectClient(port).write(CANCEL);
    expect(await read(await first, CANCEL.length)).toEqual(CANCEL);
  });

  test("a request to cancel arrives although its sender has hung up", async () => {
    const { port, a } = await startRouter();
    a.serve(1);

    connectClient(port).end(CANCEL);

    expect(await readToEnd(await a.accept())).toEqual(CANCEL);
  });
});

describe("relaying", () => {
  test("a client that has finished sending still gets its answer", async () => {
    const { client, server } = await startSession();

    client.end("question");
    expect(String(await readToEnd(server))).toBe("question");
    server.end("answer");

    expect(String(await readToEnd(client))).toBe("answer");
  });

  test("the server's last words reach a client that goes on sending, and the client is let go", async () => {
    const { client, server, inRouter } = await startSession();
    const lastBytes = randomBytes(8 * MIB);
    const heard = readToEnd(client);
    client.on("data", () => client.write("more"));

    server.resume().end(lastBytes);

    expect((await heard).equals(lastBytes)).toBe(true);
    await once(inRouter, "close");
  });

  test("a client that resets its connection frees the server's", async () => {
    const { client, server } = await startSession();

    client.resetAndDestroy();

    expect(await readToEnd(server)).toHaveLength(0);
  });

  test("a slow client holds its server back, and no other session", async () => {
    const { client, server, inRouter, port, a } = await startSession();
    const other = await openSession(port, a);
    const [sent, otherSent] = [randomBytes(32 * MIB), randomBytes(8 * MIB)];

    server.end(sent);
    await vi.waitFor(() => expect(inRouter.writableNeedDrain).toBe(true), 10_000);
    other.server.end(otherSent);

    expect((await readToEnd(other.client)).equals(otherSent)).toBe(true);
    expect(inRouter.writableLength).toBeLessThan(MIB);
    expect((await readToEnd(client)).equals(sent)).toBe(true);
  });

  test("a slow server holds the client back, and then gets every byte", async () => {
    const { client, server, inRouter } = await startSession();
    const sent = randomBytes(32 * MIB);

    client.end(sent);
    await vi.waitFor(() => expect(inRouter.bytesRead > 0 && inRouter.isPaused()).toBe(true), 10_000);

    expect(inRouter.bytesRead).toBeLessThan(sent.length);
    expect((await readToEnd(server)).equals(sent)).toBe(true);
  });
});

async function startRouter(hold_ms = 20_000) {
  const [a, b] = [await startNode("a"), await startNode("b")];
  const config = { host: HOST, port: 0, log_dir: "", nodes: [a.address, b.address], properties: { hold_ms } };
  const tracker = new PrimaryTracker();
  const router = new Router(config, tracker);
  tracker.watch(config.nodes);
  onTestFinished(() => tracker.watch([]));
  return { router, port: await listenForTest(router.server), a, b };
}

async function startSession() {
  const { router, port, a } = await startRouter();
  a.serve(1);
  const [[inRouter], session] = await Promise.all([once(router.server, "connection"), openSession(port, a)]);
  return { ...session, inRouter, port, a };
}
