import * as z from "zod";
import {
  bindingCredentials,
  type InstanceStatus,
  instanceStatus,
  type NodeStatus,
} from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah } from "../../test/harness/index.ts";
import type { Cluster, ClusterNode } from "./cluster.ts";

export const INSTANCE = "bench";

export interface PlanIds {
  service_id: string;
  plan_id: string;
}

const catalog = z.object({
  services: z.tuple([z.object({ id: z.string(), plans: z.array(z.object({ id: z.string(), name: z.string() })) })]),
});
const lastOperation = z.object({ state: z.string(), description: z.string().optional() });

/** Brings Howdah up with one instance of the plan `cluster`, with default settings. */
export async function startHowdahCluster(howdah: Howdah): Promise<Cluster & { uri: string }> {
  const { child: controlPlane } = await howdah.up();
  const uri = await provisionAndBind(howdah, INSTANCE, await findClusterPlan(howdah));
  const toNode = (node: NodeStatus | undefined): ClusterNode => {
    if (!node?.agent_pid || !node.data_dir) throw new Error("The status of a healthy cluster lacks a node.");
    const direct = Object.assign(new URL(uri), { port: String(node.port) }).href;
    return { uri: direct, agentPid: node.agent_pid, dataDir: node.data_dir };
  };
  return {
    name: "Howdah",
    uri,
    uris: [uri],
    async settle() {
      const { nodes, primary } = await healthyStatus(howdah);
      return {
        primary: toNode(nodes.find(({ id }) => id === primary)),
        standby: toNode(nodes.find(({ id }) => id !== primary)),
      };
    },
    async switchover() {
      await howdah.succeed("switchover", INSTANCE);
    },
    keepDown() {
      controlPlane.kill("SIGSTOP");
      return () => controlPlane.kill("SIGCONT");
    },
  };
}

export async function findClusterPlan(howdah: Howdah): Promise<PlanIds> {
  const [service] = (await call(howdah, catalog, "GET", "/v2/catalog")).services;
  const plan = service.plans.find(({ name }) => name === "cluster");
  if (!plan) throw new Error("The catalog has no plan named cluster.");
  return { service_id: service.id, plan_id: plan.id };
}

/** As a platform would. Gives the binding's `uri`. */
export async function provisionAndBind(howdah: Howdah, id: string, plan: PlanIds): Promise<string> {
  const path = `/v2/service_instances/${id}`;
  const body = { ...plan, organization_guid: "bench", space_guid: "bench" };
  await call(howdah, z.object({}), "PUT", `${path}?accepts_incomplete=true`, body);
  await eventually(`the instance ${id} to be created`, async () => {
    const { state, description } = await call(howdah, lastOperation, "GET", `${path}/last_operation`);
    if (state === "failed") throw new Error(`Cannot create an instance: ${description}`);
    return state === "succeeded";
  });
  const binding = z.object({ credentials: bindingCredentials });
  return (await call(howdah, binding, "PUT", `${path}/service_bindings/${id}-app`, plan)).credentials.uri;
}

export function readStatus(howdah: Howdah): Promise<InstanceStatus> {
  return howdah.json(instanceStatus, "status", INSTANCE);
}

function healthyStatus(howdah: Howdah): Promise<InstanceStatus> {
  return eventually("Howdah's cluster to be healthy", async () => {
    const status = await readStatus(howdah);
    return status.healthy && status;
  });
}

async function call<T>(howdah: Howdah, schema: z.ZodType<T>, method: string, path: string, body?: object): Promise<T> {
  const answer = await howdah.osb(method, path, { body });
  if (answer.status >= 300) throw new Error(`${method} ${path} gave ${answer.status}: ${JSON.stringify(answer.body)}`);
  return schema.parse(answer.body);
}
