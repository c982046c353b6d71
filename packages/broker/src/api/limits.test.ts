import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { parseParameters } from "../parameters/schema.ts";
import { readOwnForm } from "./access/forms.ts";
import { sourceRoutes } from "./admin/sources.ts";
import { readJsonBody } from "./body.ts";
import { provisionBody } from "./osb/requests.ts";

/** Gives a way to post, which answers with the code of the refusal, or "read". */
async function serve(read) {
  const app = express()
    .use(read)
    .use((_request, response) => response.end("read"))
    .use((error, _request, response, _next) => response.end(error.code));
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const headers = { "content-type": "application/x-www-form-urlencoded", "x-csrf-token": "token" };
  return async (body: string, { path = "/", more = {} } = {}) => {
    const options = { host: "127.0.0.1", port: server.address().port, method: "POST", path };
    const [response] = await once(request({ ...options, headers: { ...headers, ...more } }).end(body), "response");
    return text(response);
  };
}

test("a body has at most 1,000,000 bytes and 32 levels", async () => {
  const post = await serve(readJsonBody);
  const nested = (levels: number) => "[".repeat(levels) + "]".repeat(levels);
  const bodies = ["1".padEnd(1_000_000), "1".padEnd(1_000_001), nested(32), nested(33)];
  expect(await Promise.all(bodies.map((body) => post(body)))).toEqual(["read", "BodyTooLarge", "read", "BodyTooDeep"]);
});

test("a form has at most 64,000 bytes and 200 fields", async () => {
  const post = await serve((asked, response, next) =>
    readOwnForm(asked, response, [{ csrfToken: "token" }]).then(next, next),
  );
  const fields = (length: number) => Array.from({ length }, (_, n) => `f${n}=1`).join("&");
  const bodies = ["a=".padEnd(64_000, "a"), "a=".padEnd(64_001, "a"), fields(200), fields(201)];
  expect(await Promise.all(bodies.map((body) => post(body)))).toEqual(["read", "BadForm", "read", "BadForm"]);
});

test("a release that announces more than 256 MiB is refused unread", async () => {
  const post = await serve(sourceRoutes({}));
  const more = { "content-type": "application/gzip", "content-length": 256 * 1024 ** 2 + 1 };
  expect(await post("", { path: "/releases", more })).toBe("BodyTooLarge");
});

test("an id in a platform's request has at most 1,024 characters", () => {
  const body = { service_id: "a", plan_id: "a", organization_guid: "a" };
  const passes = (length: number) => provisionBody.safeParse({ ...body, space_guid: "a".repeat(length) }).success;
  expect([1024, 1025].map(passes)).toEqual([true, false]);
});

test.each([
  ["max_connections", 5000, 5001],
  ["max_connections", 10, 9],
  ["max_disk_threshold", 100, 101],
  ["install_plugins", Array(100).fill("a"), Array(101).fill("a")],
])("the parameter %s has its limit", (name, last, next) => {
  expect(parseParameters({ [name]: last }).changes).toEqual({ [name]: last });
  expect(() => parseParameters({ [name]: next })).toThrow(`Parameter ${name} must be`);
});
