import { expect, test } from "vitest";
import { bindBody, provisionBody, updateBody } from "./requests.ts";

const service_id = "service";
const provision = { service_id, plan_id: "plan", organization_guid: "org", space_guid: "space" };

test.each([null, {}, { version: "" }, { version: null }, { version: "", description: "" }, { description: "text" }])(
  "maintenance_info %j names no version",
  (maintenance_info) => {
    expect(provisionBody.parse({ ...provision, maintenance_info }).maintenance_info?.version).toBeUndefined();
    expect(updateBody.parse({ service_id, maintenance_info }).maintenance_info?.version).toBeUndefined();
  },
);

test.each([null, {}, { platform: "", instance_name: "", organization_annotations: {}, space_name: null }])(
  "an update with the context %j and an empty plan keeps the stored ones",
  (context) => {
    expect(updateBody.parse({ service_id, plan_id: "", context, previous_values: {} })).toEqual({ service_id });
  },
);

test("a bind's empty fields are absent", () => {
  const empty = { predecessor_binding_id: "", app_guid: "", bind_resource: { app_guid: "", route: "" }, context: null };
  expect(bindBody.parse({ service_id, plan_id: "plan", ...empty })).toEqual({ service_id, plan_id: "plan" });
  const rotation = bindBody.parse({ service_id: "", plan_id: "", predecessor_binding_id: "old" });
  expect(rotation).toEqual({ predecessor_binding_id: "old" });
});

test("what is required or has the wrong type is still refused, and a parameter that is reset is kept", () => {
  expect(provisionBody.safeParse({ ...provision, plan_id: "" }).success).toBe(false);
  expect(bindBody.safeParse({ service_id, plan_id: "" }).success).toBe(false);
  expect(updateBody.safeParse({ service_id, maintenance_info: { version: 1 } }).success).toBe(false);
  expect(updateBody.safeParse({ service_id, context: [] }).success).toBe(false);
  expect(updateBody.parse({ service_id, parameters: { work_mem: null } }).parameters).toEqual({ work_mem: null });
});
