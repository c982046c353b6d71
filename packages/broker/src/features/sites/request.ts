import type { FlipProposal } from "@howdah/contracts";
import { approveFlip, judgeFlip } from "@howdah/deployer";
import type { Broker } from "../../broker.ts";
import { clusterOf, type Instance, notReady } from "../../store/instances.ts";
import type { Operation } from "../../store/operations.ts";
import { begin } from "../nodes/request.ts";

interface FlipRequest {
  to?: string | undefined;
  acceptDataLoss: boolean;
  requestedBy: string;
}

/** What a flip would do now. Changes nothing. */
export async function proposeFlip(broker: Broker, instance: Instance, to?: string): Promise<FlipProposal> {
  if (instance.state === "stopped") throw notReady(instance);
  return { instance_id: instance.id, ...judgeFlip(await clusterOf(broker, instance).status(), to) };
}

/** The row names the site, so that no attempt flips back. One that is lossless now never turns into a forced one. */
export function requestFlip(broker: Broker, seen: Instance, request: FlipRequest): Promise<Operation> {
  return begin(broker, seen, "flip-site", request, async (instance) => {
    const proposal = await proposeFlip(broker, instance, request.to);
    approveFlip(proposal, request.acceptDataLoss);
    const resumes = proposal.sites.some(({ role }) => role === "leaving");
    return { type: "flip-site", to: proposal.to, acceptDataLoss: proposal.method === "forced", resumes };
  });
}
