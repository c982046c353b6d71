import type { FlipProposal } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { reportOutcome } from "../failover/interventions.ts";
import { confirmOnTerminal } from "../terminal/interactive.ts";
import { note, print, report } from "../terminal/output.ts";
import { siteTable } from "./table.ts";

interface FlipOptions extends CommonOptions {
  to?: string;
  acceptDataLoss?: boolean;
  dryRun?: boolean;
  yes?: boolean;
}

export async function flip(instance: string, options: FlipOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const proposal = await (options.to === undefined
    ? admin("GET /instances/{instance}/flip", { instance })
    : admin("GET /instances/{instance}/flip/{site}", { instance, site: options.to }));
  const { instance_id, from, to, method, sites } = proposal;
  if (options.dryRun) {
    const text = `${siteTable(sites)}\n\n${describeMethod(proposal)}\nThis was a dry run; nothing was changed.`;
    return report(options, proposal, text);
  }

  // Only for the loss that was shown, whatever has happened while the question waited.
  const isForced = method === "forced" && options.acceptDataLoss === true;
  // Without the flag, the broker's refusal says the same.
  const explanation = method === "forced" && !isForced ? "" : `\n${describeMethod(proposal)}\n`;
  (options.json ? note : print)(`${siteTable(sites)}\n${explanation}`);
  if (isForced && !options.yes) await confirmOnTerminal(`Give up ${from}, and go on from the data of ${to}?`);
  const work = await admin(
    "POST /instances/{instance}/flip",
    { instance: instance_id },
    { to, accept_data_loss: isForced },
  );
  await reportOutcome(admin, instance, work, options);
}

function describeMethod({ from, to, method, risk }: FlipProposal): string {
  if (method === "none") return `${to} is the primary site already.`;
  return risk ?? `A flip from ${from} to ${to} loses nothing. Open connections end, as in a switchover.`;
}
