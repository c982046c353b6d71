import { describeIssues, HowdahError } from "@howdah/contracts";
import { parseYaml, readUserFile } from "@howdah/deployer";
import { waitFor } from "@howdah/host";
import * as z from "zod";
import type { CommonOptions } from "../command-kit.ts";
import { note, report } from "../terminal/output.ts";
import { type CloudController, cloudFoundryLogin, controllerErrors, logIn } from "./cloud-controller.ts";

const registration = z.strictObject({
  cf: cloudFoundryLogin,
  service_broker: z.strictObject({
    // Cloud Controller reads a comma in a filter as "or".
    name: z
      .string()
      .regex(/^[^,]+$/, "must not be empty or hold a comma")
      .default("howdah"),
    api_endpoint: z.url({ protocol: /^https?$/ }),
    username: z.string().min(1).default("broker"),
    password: z.string().min(1),
  }),
  enable_service_access: z.boolean().default(true),
});

const brokers = z.object({ resources: z.array(z.object({ guid: z.guid() })) });
const plans = z.object({
  resources: z.array(z.object({ guid: z.guid(), name: z.string(), visibility_type: z.string() })),
});
const job = controllerErrors.extend({ state: z.string() });

const JOB_TIMEOUT_MS = 300_000;
/** The largest page that Cloud Controller gives. */
const ALL = "5000";

/** It can be run any number of times: a broker of that name is updated, and its catalog read again. */
export async function registerBroker(file: string, options: CommonOptions): Promise<void> {
  const parsed = registration.safeParse(parseYaml(await readUserFile(file), file));
  if (!parsed.success) {
    const hint = "Its keys are listed in docs/bosh-release.md.";
    throw new HowdahError("invalid", "BadRegistration", `${file}: ${describeIssues(parsed.error)}.`, { hint });
  }
  const { cf, service_broker, enable_service_access } = parsed.data;
  const { name, api_endpoint: url, username, password } = service_broker;
  const controller = await logIn(cf);

  const existing = await findBroker(controller, name);
  const body = { name, url, authentication: { type: "basic", credentials: { username, password } } };
  const begun = await (existing
    ? controller("PATCH", `/v3/service_brokers/${existing}`, z.unknown(), body)
    : controller("POST", "/v3/service_brokers", z.unknown(), body));
  note("Cloud Controller is reading the catalog.");
  if (begun.job) await awaitJob(controller, begun.job);

  const guid = existing ?? (await findBroker(controller, name));
  if (!guid) throw new HowdahError("failed", "CloudFoundryRefused", `Cloud Controller does not list ${name}.`);
  const enabled = enable_service_access ? await enablePlans(controller, guid) : [];
  const access = enabled.length > 0 ? ` Every organization can now use ${enabled.join(", ")}.` : "";
  const text = `${existing ? "Updated" : "Registered"} the broker ${name}.${access}`;
  report(options, { name, guid, created: !existing, enabled_plans: enabled }, text);
}

async function findBroker(controller: CloudController, name: string): Promise<string | null> {
  const { json } = await controller("GET", `/v3/service_brokers?${new URLSearchParams({ names: name })}`, brokers);
  return json.resources[0]?.guid ?? null;
}

async function awaitJob(controller: CloudController, path: string): Promise<void> {
  const isComplete = async (): Promise<boolean> => {
    const { state, errors } = (await controller("GET", path, job)).json;
    if (state !== "FAILED") return state === "COMPLETE";
    const message = ["Cloud Controller did not take the broker.", ...errors.map(({ detail }) => detail)].join(" ");
    const hint = "It must reach service_broker.api_endpoint, trust its certificate, and have the platform's login.";
    throw new HowdahError("failed", "CloudFoundryRefused", message, { hint });
  };
  const onTimeout = (): Error =>
    new HowdahError("failed", "CloudFoundryStuck", `Cloud Controller has not finished ${path} after 5 minutes.`);
  await waitFor(isComplete, { timeoutMs: JOB_TIMEOUT_MS, intervalMs: 500, onTimeout });
}

/** A plan that an operator has given to some organizations is left as it is. */
async function enablePlans(controller: CloudController, broker: string): Promise<string[]> {
  const query = new URLSearchParams({ service_broker_guids: broker, per_page: ALL });
  const { json } = await controller("GET", `/v3/service_plans?${query}`, plans);
  const hidden = json.resources.filter(({ visibility_type }) => visibility_type === "admin");
  for (const { guid } of hidden) {
    await controller("PATCH", `/v3/service_plans/${guid}/visibility`, z.unknown(), { type: "public" });
  }
  return hidden.map(({ name }) => name);
}
