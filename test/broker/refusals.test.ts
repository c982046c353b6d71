// What the broker answers before any node exists.
import { readFile, writeFile } from "node:fs/promises";
import Ajv from "ajv-draft-04";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { type Howdah, startHowdah } from "../harness/index.ts";
import { secretsFile, storedRows } from "./control-database.ts";
import { checkAgainstOpenapi, openapi } from "./openapi.ts";
import { type Platform, platformFor, refusal } from "./platform.ts";

const NEW = "/v2/service_instances/new?accepts_incomplete=true";
let howdah: Howdah;
let platform: Platform;

beforeAll(async () => {
  howdah = await startHowdah();
  platform = await platformFor(howdah);
});
afterEach(async () => expect(await storedRows(howdah)).toEqual([]));
afterAll(() => howdah?.dispose());

describe("the catalog", () => {
  test("offers the plans with draft-04 schemas and a semantic version", async () => {
    const service = await platform.service();
    expect(service).toMatchObject({ name: "postgresql", bindable: true, instances_retrievable: true });
    expect(service.plans.map(({ name }) => name)).toEqual(["single", "cluster", "cluster-5", "cluster-two-sites"]);
    for (const { maintenance_info, schemas } of service.plans) {
      expect(maintenance_info).toEqual({ version: "1.0.0", description: expect.stringContaining("howdah-host") });
      for (const { parameters } of Object.values(schemas).flatMap(Object.values)) {
        expect(parameters.$schema).toBe("http://json-schema.org/draft-04/schema#");
        expect(new Ajv().validateSchema(parameters)).toBe(true);
      }
    }
  });

  test("is held to the API's OpenAPI file, as every answer in these tests is", ({ skip }) => {
    skip(!openapi, "../shared/data/osb/openapi.yaml is not there");
    const nameless = { status: 200, body: { services: [{ id: "1" }] } };
    expect(() => checkAgainstOpenapi("GET", "/v2/catalog", nameless)).toThrow();
  });
});

describe("headers", () => {
  const basic = ({ username, password }) => ({
    headers: { authorization: `Basic ${btoa(`${username}:${password}`)}` },
  });

  test("each API opens to its own login alone", async () => {
    const { broker, operator } = howdah.connection;
    const wrong = [{ headers: { authorization: null } }, basic({ ...broker, password: "" })];
    for (const options of [...wrong, basic(operator)]) {
      expect(await platform.call("GET", "/v2/catalog", options)).toMatchObject(refusal(401, "Unauthorized"));
    }
    for (const options of [...wrong, basic(broker), basic({ ...operator, password: broker.password })]) {
      expect(await howdah.admin("GET", "/admin/instances", options)).toMatchObject(refusal(401, "Unauthorized"));
      expect((await howdah.admin("POST", "/admin/errands/deployment-updater", options)).status).toBe(401);
    }
  });

  test.each([
    ["2.13", 200],
    ["2.15", 200],
    ["2.18", 200],
    ["2.12", 412],
    ["2.2", 412],
    ["3.17", 412],
    [null, 412],
  ])("API version %s gets %i, with the request's identity", async (version, status) => {
    const headers = { "x-broker-api-version": version, "x-broker-api-request-identity": "r-1" };
    const answer = await platform.call("GET", "/v2/catalog", { headers });
    expect([answer.status, answer.headers.get("x-broker-api-request-identity")]).toEqual([status, "r-1"]);
  });
});

describe("bad input", () => {
  test.each([
    ["malformed JSON", '{\n  "a": 1,,\n}', refusal(400, "MalformedJson", "line 2, column 10")],
    ["no body", "", refusal(400, "BadRequest", "no body")],
    ["a list", "[]", refusal(400, "BadRequest", "expected object")],
    ["missing fields", "{}", refusal(400, "BadRequest", "service_id: is missing")],
    ["over 1 MB", JSON.stringify({ a: "x".repeat(1_000_000) }), refusal(413, "BodyTooLarge", "1 MB")],
    ["deep nesting", "[".repeat(100_000) + "]".repeat(100_000), refusal(400, "BodyTooDeep", "32 levels")],
  ])("a body with %s", async (_what, rawBody, expected) => {
    expect(await platform.call("PUT", NEW, { rawBody })).toMatchObject(expected);
  });

  test.each([
    [{ service_id: "mysql" }, refusal(400, "UnknownService", "mysql")],
    [{ plan_id: "huge" }, refusal(400, "UnknownPlan", "single")],
    [{ plan_id: "single" }, refusal(400, "UnknownPlan", "Its id is")],
    [{ space_guid: "a\0b" }, refusal(400, "BadRequest", "space_guid")],
    [{ parameters: [] }, refusal(400, "BadRequest", "parameters")],
    [{ parameters: { max_conections: 50 } }, refusal(400, "BadParameters", 'Did you mean "max_connections"')],
    [{ parameters: { max_connections: 5001 } }, refusal(400, "BadParameters", "10 to 5000")],
    [{ parameters: { version: 9 } }, refusal(400, "BadParameters", "not on offer")],
    [{ parameters: { install_plugins: ["file_fdw"] } }, refusal(400, "BadParameters", "pgcrypto")],
    [{ maintenance_info: { version: "0.9.0" } }, refusal(422, "MaintenanceInfoConflict", "1.0.0")],
  ])("a provision with %j", async (body, expected) => {
    expect(await platform.provision("new", body)).toMatchObject(expected);
  });

  test("an id that is too long, holds a control character or is badly encoded", async () => {
    expect(await platform.provision("x".repeat(256))).toMatchObject(refusal(400, "BadIdentifier", "too long"));
    expect(await platform.provision("a\0b")).toMatchObject(refusal(400, "BadIdentifier", "control character"));
    expect(await platform.call("GET", "/v2/service_instances/100%")).toMatchObject(refusal(400, "BadPath"));
  });

  test("a platform that cannot poll", async () => {
    const path = `${platform.path("new")}?${new URLSearchParams(platform.ids)}`;
    for (const method of ["PUT", "PATCH", "DELETE"]) {
      const answer = await platform.call(method, path, { body: platform.provisionBody });
      expect(answer).toMatchObject(refusal(422, "AsyncRequired"));
    }
  });

  test("an instance that does not exist", async () => {
    for (const verb of ["fetch", "update", "poll"]) expect((await platform[verb]("none")).status).toBe(404);
    expect((await platform.bind("none", "b")).status).toBe(404);
    expect((await platform.deprovision("none")).status).toBe(410);
    expect((await platform.unbind("none", "b")).status).toBe(410);
    expect(await platform.call("DELETE", NEW)).toMatchObject(refusal(400, "BadRequest", "plan_id"));
  });

  test.each([
    ["POST", "/admin/instances", { name: "" }, refusal(400, "BadIdentifier", "empty")],
    ["POST", "/admin/instances", { name: "a", paln: "single" }, refusal(400, "BadRequest", "paln")],
    ["POST", "/admin/stemcells", { name: "a", operating_system: "host", version: "latest" }, { status: 400 }],
    ["GET", "/admin/instances/none/status", undefined, refusal(404, "NoSuchInstance", "none")],
    ["GET", "/admin/operations/none", undefined, refusal(404, "NoSuchOperation")],
    ["GET", "/admin/errands/runs/none", undefined, refusal(404, "NoSuchRun")],
    ["GET", "/admin/nothing", undefined, refusal(404, "NoSuchRoute")],
  ])("the operator's %s %s with %j", async (method, path, body, expected) => {
    expect(await howdah.admin(method, path, { body })).toMatchObject(expected);
  });
});

test("a wrong encryption key is reported at start, and the right one still works", async () => {
  await howdah.kill("SIGTERM");
  const original = await readFile(secretsFile(howdah), "utf8");
  await writeFile(secretsFile(howdah), JSON.stringify({ ...JSON.parse(original), encryption_key: "ab".repeat(32) }));
  await expect(howdah.up()).rejects.toThrow("The encryption key is not the one");
  await writeFile(secretsFile(howdah), original);
  await howdah.up();
});
