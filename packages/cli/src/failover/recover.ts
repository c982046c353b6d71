import type { NodeStatus, RecoveryProposal } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { confirmOnTerminal } from "../terminal/interactive.ts";
import { type Cell, note, print, report, table } from "../terminal/output.ts";
import { reportOutcome } from "./interventions.ts";

interface RecoverOptions extends CommonOptions {
  node?: string;
  acceptDataLoss?: boolean;
  dryRun?: boolean;
  yes?: boolean;
}

const HEADER = ["INDEX", "NODE", "STATE", "TERM", "DATA TERM", "POSITION"];

export async function recover(instance: string, options: RecoverOptions): Promise<void> {
  const { node: wanted, acceptDataLoss = false } = options;
  const admin = await connectAdmin(options);
  const proposal = await (wanted === undefined
    ? admin("GET /instances/{instance}/recovery", { instance })
    : admin("GET /instances/{instance}/recovery/{node}", { instance, node: wanted }));
  const { instance_id, node, risks } = proposal;
  const description = describeProposal(proposal, wanted !== undefined);
  if (options.dryRun) {
    const needs = risks.length > 0 ? " The recovery needs --accept-data-loss." : "";
    return report(options, proposal, `${description}\n\nThis was a dry run; nothing was changed.${needs}`);
  }

  (options.json ? note : print)(`${description}\n`);
  // What the broker is going to refuse is not worth a question.
  if (!options.yes && node !== null && (risks.length === 0 || acceptDataLoss)) {
    await confirmOnTerminal(`Stop every node of ${instance}, and start again from the data of ${node}?`);
  }
  // The instance and the node that were shown, whatever has happened while the question waited.
  const body = { node: node ?? undefined, accept_data_loss: acceptDataLoss };
  const work = await admin("POST /instances/{instance}/recovery", { instance: instance_id }, body);
  await reportOutcome(admin, instance, work, options);
}

function describeProposal({ node, nodes, risks, warnings }: RecoveryProposal, isChosen: boolean): string {
  const choice = isChosen ? `Chosen as the primary: ${node}.` : `Proposed as the primary: ${node}, the most advanced.`;
  return [
    table([HEADER, ...nodes.map(nodeRow)]),
    "",
    node === null ? "No node can be proposed." : choice,
    ...warnings.map((warning) => `warning: ${warning}`),
    ...risks.map((risk) => `risk: ${risk}`),
  ].join("\n");
}

function nodeRow(node: NodeStatus): Cell[] {
  return [node.index, node.id, stateOf(node), node.term, node.data_term, node.lsn];
}

function stateOf({ stopped, has_data, mode, blocked }: NodeStatus): string {
  if (stopped) return "stopped";
  if (has_data === false) return "empty";
  if (mode === "master") return blocked ? "primary (blocked)" : "primary";
  return mode;
}
