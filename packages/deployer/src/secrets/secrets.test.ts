import { createPrivateKey, X509Certificate } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { connect, createServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { type Changes, replaceOp, stateWith } from "../templates/test-kit.ts";
import { completeSecrets, fillSecrets } from "./secrets.ts";

const secretsFor = async (changes: Changes = {}, existing = {}) =>
  (await completeSecrets((await stateWith(changes)).manifest, existing)) as Record<string, Record<string, string>>;

test("passwords are 32 letters and digits, and each is new", async () => {
  const all = [await secretsFor(), await secretsFor()].flatMap((made) => [
    made.agent_password,
    made.replication_password,
  ]);
  for (const password of all) expect(password).toMatch(/^[A-Za-z0-9]{32}$/);
  expect(new Set(all).size).toBe(4);
});

test("a client verifies the server with its instance's CA, for its hosts only", async () => {
  const [{ ca, server_tls }, other] = [await secretsFor(), await secretsFor()];
  const server = createServer({ cert: server_tls.certificate, key: server_tls.private_key }, (socket) => socket.end());
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const handshake = async (ca: string, servername?: string) => {
    const socket = connect({ host: "127.0.0.1", port, ca, servername });
    await once(socket, "secureConnect").finally(() => socket.destroy());
  };
  await handshake(ca.certificate);
  await handshake(server_tls.ca, "localhost");
  await expect(handshake(ca.certificate, "other.example")).rejects.toThrow("does not match");
  await expect(handshake(other.ca.certificate)).rejects.toThrow(/verify|signature/);

  expect(createPrivateKey(server_tls.private_key).asymmetricKeyDetails).toEqual({ namedCurve: "prime256v1" });
  expect(new X509Certificate(server_tls.certificate).ca).toBe(false);
  expect(new X509Certificate(server_tls.certificate).checkIP("::1")).toBe("::1");
});

test("what exists is kept, and new hosts bring a new server certificate from the same CA", async () => {
  const first = { ...(await secretsFor()), undeclared: "kept" };
  expect(await secretsFor({}, first)).toEqual(first);
  for (const hosts of [["localhost"], ["127.0.0.1", "::1", "db.example.com"]]) {
    const moved = await secretsFor({ inventory: { hosts } }, first);
    expect(moved).toEqual({ ...first, server_tls: expect.objectContaining({ ca: first.ca.certificate }) });
    expect(new X509Certificate(moved.server_tls.certificate).checkHost(hosts.at(-1))).toBe(hosts.at(-1));
    expect(moved.server_tls).not.toEqual(first.server_tls);
  }
});

test("a name with separators stays one name", async () => {
  const { ca } = await secretsFor({ ops: replaceOp("/variables/name=ca/options/common_name", "#é, OU=x") });
  expect(new X509Certificate(ca.certificate).toLegacyObject().subject).toEqual({ O: "Howdah", CN: "#é, OU=x" });
});

test("a Director gets no placeholder, and not the CA's key", async () => {
  const { manifest } = await stateWith();
  const secrets = await secretsFor();
  const filled = JSON.stringify(fillSecrets(manifest, secrets));
  expect(filled).toContain(secrets.agent_password);
  expect(filled).not.toContain("((");
  expect(filled).not.toContain(secrets.ca.private_key.split("\n")[2]);
  expect(() => fillSecrets(manifest, {})).toThrow("no value: replication_password, server_tls, agent_password");
  await expect(secretsFor({}, { ca: "text" })).rejects.toThrow("ca already has a value of another type");
});
