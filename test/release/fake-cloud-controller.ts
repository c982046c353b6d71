// The routes of Cloud Controller and UAA that registering a broker uses. It really reads the broker's catalog.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:https";
import { text } from "node:stream/consumers";
import { privateCertificate } from "../login/certificates.ts";

/** `readCatalog(credentials)` gives the broker's answer as `{ status, body }`. */
export async function startCloudController({ clientSecret, readCatalog }) {
  const { ca, certificate: cert, private_key: key } = await privateCertificate("127.0.0.1");
  const token = randomUUID();
  const jobs = new Map();
  const controller = { ca, url: "", brokers: [], plans: [], close: () => server.close().closeAllConnections() };

  async function synchronize(broker, { name, url, authentication }) {
    const { status, body } = await readCatalog(authentication.credentials);
    const errors = status === 200 ? [] : [{ detail: `Authentication with the service broker failed (${status}).` }];
    if (status === 200) {
      Object.assign(broker, { name, url });
      const added = body.services[0].plans.filter((plan) => !controller.plans.some((it) => it.name === plan.name));
      controller.plans.push(
        ...added.map((plan) => ({ guid: randomUUID(), name: plan.name, visibility_type: "admin" })),
      );
    }
    const guid = randomUUID();
    jobs.set(guid, [
      { state: "PROCESSING", errors: [] },
      { state: errors.length > 0 ? "FAILED" : "COMPLETE", errors },
    ]);
    return [202, null, { location: `${controller.url}/v3/jobs/${guid}` }];
  }

  async function answer(request) {
    const { pathname, searchParams } = new URL(request.url, controller.url);
    const body = await text(request);
    const [guid] = /[\da-f-]{36}/.exec(pathname) ?? [];
    const route = `${request.method} ${pathname.replace(guid, ":guid")}`;
    if (route === "GET /") return [200, { links: { uaa: { href: `${controller.url}/uaa` } } }];
    if (route === "POST /uaa/oauth/token") {
      const form = new URLSearchParams(body);
      const isClient = form.get("grant_type") === "client_credentials" && form.get("client_secret") === clientSecret;
      return isClient ? [200, { access_token: token }] : [401, { error: "invalid_client" }];
    }
    if (request.headers.authorization !== `bearer ${token}`) return [401, { errors: [] }];
    const { brokers, plans } = controller;
    switch (route) {
      case "GET /v3/service_brokers":
        return [200, { resources: brokers.filter(({ name }) => name === searchParams.get("names")) }];
      case "POST /v3/service_brokers":
        if (brokers.length > 0) return [422, { errors: [{ detail: "Name must be unique" }] }];
        brokers.push({ guid: randomUUID() });
        return synchronize(brokers[0], JSON.parse(body));
      case "PATCH /v3/service_brokers/:guid":
        return synchronize(byGuid(brokers, guid), JSON.parse(body));
      case "GET /v3/jobs/:guid":
        return [200, jobs.get(guid).shift()];
      case "GET /v3/service_plans":
        return [200, { resources: searchParams.get("service_broker_guids") === brokers[0].guid ? plans : [] }];
      case "PATCH /v3/service_plans/:guid/visibility":
        byGuid(plans, guid).visibility_type = JSON.parse(body).type;
        return [200, JSON.parse(body)];
      default:
        return [404, { errors: [{ detail: "Unknown request" }] }];
    }
  }

  const server = createServer({ cert, key }, (request, response) => {
    answer(request).then(
      ([status, json, headers]) => response.writeHead(status, headers).end(json ? JSON.stringify(json) : undefined),
      () => response.writeHead(500).end(),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  controller.url = `https://127.0.0.1:${server.address().port}`;
  return controller;
}

function byGuid(resources, guid) {
  return resources.find((resource) => resource.guid === guid);
}
