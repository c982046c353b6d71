// Passes on to a deployment's nodes that one of its processes has died or hung. They have the channels and the outbox.
import { errorCode, type Incident } from "@howdah/contracts";
import * as z from "zod";
import { callAgent } from "../../cluster/agents.ts";
import type { Deployment } from "./deployment.ts";
import type { DeploymentRecord } from "./record.ts";

/** For how long nodes that do not answer are offered an incident. */
const INCIDENT_LIFE_MS = 3600_000;
const REPORT_TIMEOUT_MS = 2000;

export function wantsIncidents({ nodes, bootstrap_node_id }: DeploymentRecord): boolean {
  const { notifications } = nodes[0]?.spec.properties["postgresql-info-webservice"] ?? {};
  return Boolean(notifications?.channels.length) && bootstrap_node_id === null;
}

export class IncidentReporter {
  #reported = new Set<string>();

  /** Takes all that are on record, and sends the new ones. A node that is too old to know incidents refuses them for good. */
  async report(deployment: Deployment, all: Incident[]): Promise<void> {
    const incidents = all.filter(
      ({ process, at }) => !this.#reported.has(process) && Date.now() - Date.parse(at) < INCIDENT_LIFE_MS,
    );
    if (incidents.length === 0) return;
    const { nodes, password } = await deployment.agents();
    const call = { path: "/v1/incidents", body: { incidents }, answer: z.unknown(), timeoutMs: REPORT_TIMEOUT_MS };
    const errors = await Promise.all(
      nodes.map((node) =>
        callAgent(node, password, call).then(
          () => null,
          (error: unknown) => errorCode(error) ?? "",
        ),
      ),
    );
    if (errors.includes(null) || errors.every((code) => code === "NoRoute"))
      this.#reported = new Set(all.map(({ process }) => process));
  }
}
