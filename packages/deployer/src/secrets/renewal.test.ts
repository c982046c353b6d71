import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { connect, createServer } from "node:tls";
import { afterEach, expect, test, vi } from "vitest";
import { databaseJob } from "../cluster/database-job.ts";
import { findDrift } from "../drift/drift.ts";
import { replaceOp, stateWith } from "../templates/test-kit.ts";
import { deployableOf, ensureSecrets, type StateWithSecrets } from "./ensure.ts";
import { DAY_MS } from "./expiry.ts";

afterEach(() => void vi.useRealTimers());

async function daysAgo(days: number, running: StateWithSecrets | null = null, ops?: string) {
  const desired = await stateWith({ ops });
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() - days * DAY_MS });
  return ensureSecrets(desired, running).finally(() => vi.useRealTimers());
}

const tlsOf = (equipped: StateWithSecrets) => databaseJob(deployableOf(equipped).manifest).properties.postgresql.tls;
const due = async ({ state }: StateWithSecrets) => findDrift(state, await stateWith()).map(({ name }) => name);

/** Whether an app that holds `ca` verifies the server. */
async function verifies(ca: string, equipped: StateWithSecrets) {
  const { certificate, private_key } = tlsOf(equipped);
  const server = createServer({ cert: certificate, key: private_key }, (socket) => socket.end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const socket = connect({ host: "127.0.0.1", port: (server.address() as AddressInfo).port, ca });
  return once(socket, "secureConnect")
    .then(Boolean, () => false)
    .finally(() => {
      socket.destroy();
      server.close();
    });
}

test("a certificate with more than 30 days left is no drift, and is kept", async () => {
  const running = await daysAgo(334.9);
  expect(await due(running)).toEqual([]);
  expect(await daysAgo(0, running)).toEqual(running);
});

test.each([335.1, 400])("one issued %d days ago is drift, and is renewed under the same CA", async (days) => {
  const running = await daysAgo(days);
  expect(findDrift(running.state, await stateWith())).toMatchObject([{ type: "certificate", impact: "reload" }]);
  const renewed = await daysAgo(0, running);
  expect(await due(renewed)).toEqual([]);
  expect(tlsOf(renewed).ca).toBe(tlsOf(running).ca);
  expect(await verifies(tlsOf(running).ca, running)).toBe(days < 365);
  expect(await verifies(tlsOf(running).ca, renewed)).toBe(true);
});

test("a forced rotation keeps the CA", async () => {
  const running = await daysAgo(1);
  const rotated = await ensureSecrets(await stateWith(), running, { rotate: true });
  expect(tlsOf(rotated).private_key).not.toBe(tlsOf(running).private_key);
  expect(tlsOf(rotated).ca).toBe(tlsOf(running).ca);
});

test("a CA is rolled 180 days ahead, and apps that trust either one verify the server", async () => {
  expect(await due(await daysAgo(100, await daysAgo(3469)))).toEqual([]);
  const running = await daysAgo(100, await daysAgo(3471));
  expect(await due(running)).toEqual(["ca"]);
  const rolled = await daysAgo(0, running);
  expect(await due(rolled)).toEqual([]);
  expect(rolled.secrets.ca.private_key).not.toBe(running.secrets.ca.private_key);
  expect(rolled.state.certificates[0].overlap.until).toBe(running.state.certificates[0].expiresAt);
  const rotated = await ensureSecrets(await stateWith(), rolled, { rotate: true });
  for (const ca of [tlsOf(running).ca, tlsOf(rolled).ca, rolled.secrets.ca.certificate]) {
    expect([await verifies(ca, rolled), await verifies(ca, rotated)]).toEqual([true, true]);
  }
  expect(await verifies(tlsOf(await daysAgo(0)).ca, rolled)).toBe(false);
});

test("an app that bound during the overlap outlives the former CA, which the next update drops", async () => {
  const rolled = await daysAgo(200, await daysAgo(3700));
  expect(tlsOf(rolled).ca.match(/BEGIN/g)).toHaveLength(2);
  expect(await verifies(tlsOf(rolled).ca, rolled)).toBe(true);
  const later = await daysAgo(0, rolled);
  expect((tlsOf(later).ca + tlsOf(later).certificate).match(/BEGIN/g)).toHaveLength(2);
  expect(await verifies(tlsOf(rolled).ca, later)).toBe(true);
});

test("an expired CA is replaced, and so is what it signed even without converge", async () => {
  const ops = replaceOp("/variables/name=server_tls/update_mode", "no-overwrite");
  const lasting = ops + replaceOp("/variables/name=server_tls/options/duration", 9000);
  const rolled = await daysAgo(0, await daysAgo(4000, null, lasting), lasting);
  expect(await verifies(tlsOf(rolled).ca, rolled)).toBe(true);
});

test("a rollback gets the certificates that ran before, however often the update fails", async () => {
  const running = await daysAgo(3600);
  let { secrets } = running;
  for (let attempt = 0; attempt < 2; attempt++) {
    const next = await daysAgo(0, { state: running.state, secrets });
    ({ secrets } = next);
    expect(tlsOf(next)).not.toEqual(tlsOf(running));
    expect(tlsOf({ state: running.state, secrets })).toEqual(tlsOf(running));
  }
});
