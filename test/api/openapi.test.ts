import Ajv from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { createApp, openApiDocument } from "../../packages/broker/src/index.ts";
import { errandRoutes } from "../../packages/updater/src/routes.ts";
import { routesOf } from "./routes.ts";

const document = openApiDocument();
const operations = Object.entries(document.paths).flatMap(([path, item]) =>
  Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
);

test("the document lists exactly the routes that the app has", () => {
  // No request is made, so the routes need nothing to work with.
  const broker = { access: { publicUrl: "http://127.0.0.1", trustedProxies: [], failedLoginsPerMinute: 1 } };
  const login = { username: "", password: "" };
  const app = createApp(broker, {
    credentials: { broker: login, operator: login },
    adminRoutes: [errandRoutes(broker, {})],
    dashboard: () => () => {},
  });
  const served = routesOf(app)
    .filter(({ path }) => !/^\/(v2\/|openapi\.json$)/.test(path))
    .flatMap(({ method, path }) => {
      const ways = new Set([path.replace(/\{.*\}/, ""), path.replace(/[{}]/g, "")]);
      return [...ways].map((way) => `${method} ${way.replace(/:\w+/g, "{}")}`);
    });
  const listed = operations.map(({ method, path }) => `${method.toUpperCase()} ${path.replace(/\{\w+\}/g, "{}")}`);
  expect(listed.sort()).toEqual(served.sort());
});

test("its ids are unique, its parameters are explained, and each schema compiles", () => {
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  const inPaths = operations.flatMap(({ parameters }) => parameters).filter((parameter) => parameter.in === "path");
  expect(inPaths.filter(({ description }) => !description)).toEqual([]);
  const ajv = new Ajv({ validateFormats: false, allowUnionTypes: true });
  for (const [name, schema] of Object.entries(document.components.schemas)) {
    expect(() => ajv.compile(schema), name).not.toThrow();
  }
  const referred = new Set(JSON.stringify(document).match(/(?<=#\/components\/schemas\/)\w+/g));
  expect([...referred].sort()).toEqual(Object.keys(document.components.schemas).sort());
});

test("a request's schema is what a caller may send, before defaults are filled in", () => {
  const accepts = new Ajv({ validateFormats: false }).compile(document.components.schemas.MaintenanceChange);
  const window = { days: ["sun"], start: "03:00", duration_minutes: 60 };
  const bodies = [{ window }, { window: { ...window, start: "3" } }, { blokced: true }];
  expect(bodies.map((body) => accepts(body))).toEqual([true, false, false]);
});
