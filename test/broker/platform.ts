import { expect } from "vitest";
import { untilEnded } from "../harness/index.ts";
import { checkAgainstOpenapi } from "./openapi.ts";

export type Platform = Awaited<ReturnType<typeof platformFor>>;

/** Calls the broker as Cloud Foundry would, and checks the form of every answer. */
export async function platformFor(howdah) {
  async function call(method, path, options = {}) {
    const answer = await howdah.osb(method, path, options);
    expect(answer.body).toBeTypeOf("object");
    if (answer.status >= 400) {
      expect(answer.body).toEqual({ error: expect.stringMatching(/^[A-Za-z]+$/), description: expect.any(String) });
    }
    checkAgainstOpenapi(method, path, answer);
    return answer;
  }

  const service = async () => (await call("GET", "/v2/catalog")).body.services[0];
  const { id: service_id, plans } = await service();
  const planId = (name) => plans.find((plan) => plan.name === name).id;
  const ids = { service_id, plan_id: planId("single") };
  const query = `?${new URLSearchParams({ ...ids, accepts_incomplete: "true" })}`;
  const path = (id, binding) =>
    `/v2/service_instances/${encodeURIComponent(id)}${binding ? `/service_bindings/${encodeURIComponent(binding)}` : ""}`;
  const provisionBody = { ...ids, organization_guid: "org", space_guid: "space" };

  const platform = {
    call,
    service,
    planId,
    path,
    ids,
    provisionBody,
    provision: (id, body) => call("PUT", path(id) + query, { body: { ...provisionBody, ...body } }),
    update: (id, body) => call("PATCH", path(id) + query, { body: { service_id, ...body } }),
    deprovision: (id) => call("DELETE", path(id) + query),
    fetch: (id, binding) => call("GET", path(id, binding)),
    bind: (id, binding, body) => call("PUT", path(id, binding), { body: { ...ids, ...body } }),
    unbind: (id, binding) => call("DELETE", path(id, binding) + query),
    poll: (id, operation) => call("GET", `${path(id)}/last_operation${operation ? `?operation=${operation}` : ""}`),

    /** Waits for the operation that `accepted` has started, and gives its last state. */
    async outcome(id, accepted) {
      expect(accepted).toMatchObject({ status: 202 });
      return untilEnded(`the operation on ${id}`, async () => (await platform.poll(id, accepted.body.operation)).body);
    },

    async succeed(id, accepted) {
      const { state, description } = await platform.outcome(id, await accepted);
      expect(state, description).toBe("succeeded");
    },

    async uri(id, binding = "app") {
      const { status, body } = await platform.bind(id, binding);
      expect(status, body.description).toBeLessThan(300);
      return body.credentials.uri;
    },
  };
  return platform;
}

/** What an answer has to match to be this refusal. */
export function refusal(status, error, words = "") {
  return { status, body: { error, description: expect.stringContaining(words) } };
}
