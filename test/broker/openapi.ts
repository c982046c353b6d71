import { existsSync, readFileSync } from "node:fs";
import Ajv from "ajv-draft-04";
import { expect } from "vitest";
import { parse } from "yaml";

const FILE = new URL("../../../shared/data/osb/openapi.yaml", import.meta.url);

/** The Open Service Broker API's own schema. It is not part of this repository. */
export const openapi = existsSync(FILE) ? parse(readFileSync(FILE, "utf8")) : null;

const ajv = new Ajv({ strict: false, validateSchema: false });
const validators = new Map();

/** Fails on a body that the schema rules out. A status that it does not list has to be an error. */
export function checkAgainstOpenapi(method, path, { status, body }) {
  if (!openapi) return;
  const route = path
    .replace(/\?.*/, "")
    .replace(/(?<=service_instances\/)[^/]+/, "{instance_id}")
    .replace(/(?<=service_bindings\/)[^/]+/, "{binding_id}");
  const listed = openapi.paths[route]?.[method.toLowerCase()]?.responses[status];
  if (!listed) expect(status, `${method} ${route}`).toBeGreaterThanOrEqual(400);
  const { $ref } = listed?.content["application/json"].schema ?? { $ref: "#/components/schemas/Error" };
  if (!validators.has($ref)) validators.set($ref, ajv.compile({ allOf: [{ $ref }], components: openapi.components }));
  const validate = validators.get($ref);
  validate(body);
  expect(validate.errors, `${method} ${route} ${status}`).toBeNull();
}
