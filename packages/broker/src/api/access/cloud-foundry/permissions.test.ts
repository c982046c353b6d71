import { expect, test, vi } from "vitest";
import { createPermissions } from "./permissions.ts";

function controller(answer) {
  const fetch = vi.fn(async () => Response.json(answer));
  return { fetch, ask: createPermissions({ apiUrl: "https://api.invalid", recheckSeconds: 60 }, fetch) };
}

test("readers share a recent yes, but only with the same token and instance, and never to change", async () => {
  const { fetch, ask } = controller({ manage: true, read: true });
  expect(await Promise.all([ask("t", "a", "read"), ask("t", "a", "read")])).toEqual(["manage", "manage"]);
  await ask("t", "a", "read");
  expect(fetch).toHaveBeenCalledTimes(1);
  await Promise.all([ask("u", "a", "read"), ask("t", "b", "read"), ask("t", "a", "change")]);
  expect(fetch).toHaveBeenCalledTimes(4);
});

test("a no is not remembered, so a new role counts at once", async () => {
  const answer = { manage: false, read: false };
  const { ask } = controller(answer);
  expect(await ask("t", "a", "read")).toBe("none");
  answer.read = true;
  expect(await ask("t", "a", "read")).toBe("read");
});

test("a yes does not outlive its token", async () => {
  const { fetch, ask } = controller({ manage: true, read: true });
  const expired = `e30.${Buffer.from('{"exp":1}').toString("base64url")}.x`;
  await ask(expired, "a", "read");
  await ask(expired, "a", "read");
  expect(fetch).toHaveBeenCalledTimes(2);
});

test("an id cannot turn the question into another", async () => {
  const { fetch, ask } = controller({ manage: true, read: true });
  expect(await ask("t", "..", "read")).toBe("none");
  await ask("t", "mine/permissions?", "read");
  expect(fetch.mock.calls.map(([url]) => url)).toEqual([
    "https://api.invalid/v3/service_instances/mine%2Fpermissions%3F/permissions",
  ]);
});
