import { once } from "node:events";
import { Duplex } from "node:stream";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { serverNameIn } from "./own-node.ts";
import { STARTUP } from "./test-kit.ts";

async function clientHello(servername?: string): Promise<Buffer> {
  const socket = new Duplex({ read() {}, write: (chunk) => socket.emit("sent", chunk) });
  const sent = once(socket, "sent");
  const client = connect({ socket, servername });
  return (await sent.finally(() => client.destroy()))[0];
}

test("a ClientHello gives the name that the client has used, in lower case", async () => {
  expect(serverNameIn(await clientHello("Q-i1s4.pg.default.shop.bosh"))).toBe("q-i1s4.pg.default.shop.bosh");
});

test("bytes without a name give none, wherever they are cut off", async () => {
  const hello = await clientHello();
  for (let length = 0; length <= hello.length; length++) expect(serverNameIn(hello.subarray(0, length))).toBeNull();
  expect(serverNameIn(STARTUP)).toBeNull();
});
