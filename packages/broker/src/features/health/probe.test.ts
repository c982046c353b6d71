import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { probe } from "./probe.ts";

test.each([
  ["plain text", Buffer.from([0x52, 0, 0, 0, 8, 0, 0, 0, 3])],
  ["MD5", Buffer.from([0x52, 0, 0, 0, 12, 0, 0, 0, 5, 1, 2, 3, 4])],
])("a server that asks for the password in %s gets nothing after the startup packet", async (_, request) => {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const address = { host: "127.0.0.1", port: server.address().port, database: "app", requireTls: false };

  const probing = probe(address, { name: "binding_a", password: "secret" });
  const [socket] = await once(server, "connection");
  await once(socket, "data");
  const later = [];
  socket.on("data", (chunk) => later.push(chunk)).write(request);
  await once(socket, "close");

  expect(await probing).toMatchObject({ cause: expect.stringContaining("does not use SCRAM") });
  expect(later).toEqual([]);
});
