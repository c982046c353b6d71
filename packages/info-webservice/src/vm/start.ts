import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type AgentConfig, describeError, HowdahError, lowersAnyLimit, standbyLimits } from "@howdah/contracts";
import { memberOf } from "../config.ts";
import { readControlFile } from "../data/control-file.ts";
import { announce, handOver, look, POLL_MS } from "./agents.ts";
import { judgeStart } from "./judge-start.ts";
import { tell } from "./tell.ts";
import { answering, describeNodes, ownStatus, primaryOf, type View } from "./view.ts";

/** For a node that keeps moving and never arrives, as when apps write faster than it replays. */
const LONGEST_WAIT_MS = 24 * 3600_000;
const MOST_RESTARTS = 5;
const PORT_TIMEOUT_MS = 10_000;

export async function postStart(config: AgentConfig, patienceMs: number): Promise<void> {
  await assertPortsOpen(config, await awaitStart(config, patienceMs, false));
}

/** Replication can do without the port behind a peer's router, so a firewall would show only to apps, after a failover. */
async function assertPortsOpen(config: AgentConfig, view: View): Promise<void> {
  for (const { id, router, status } of config.router ? answering(view) : []) {
    if (!router || status !== "running" || (await isOpen(memberOf(config, id).host, router.postgres_port))) continue;
    // It may have stopped PostgreSQL meanwhile, as for a rewind.
    const now = (await look(config)).nodes.get(id);
    if (!now?.postgres_pid || now.postgres_pid !== view.nodes.get(id)?.postgres_pid || now.status !== "running")
      continue;
    throw new HowdahError(
      "failed",
      "NodeFailed",
      `${config.node_id} cannot reach port ${router.postgres_port} of ${id}.`,
      {
        hint: "Open it in the firewall between the nodes.",
      },
    );
  }
}

function isOpen(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(PORT_TIMEOUT_MS) });
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Every node has its new config by now, so those that had to be let through are waited for here. */
export async function postDeploy(config: AgentConfig, patienceMs: number): Promise<void> {
  const view = await awaitStart(config, patienceMs, true);
  if (primaryOf(view)?.id === config.node_id) await lowerLimits(config, view, patienceMs);
}

/**
 * A standby cannot run with lower limits than its primary, so restarting the nodes one by one has lowered none. This
 * goes round again when another node wins the election. A standby's control file has its primary's limits.
 */
async function lowerLimits(config: AgentConfig, first: View, patienceMs: number): Promise<void> {
  const wanted = standbyLimits(config.properties.postgresql.config);
  let view = first;
  for (let restarts = 0; ; restarts++) {
    const primary = primaryOf(view);
    const { limits } = await readControlFile(config.bin_dir, config.data_dir);
    if (!primary || !lowersAnyLimit(limits, wanted)) return;
    if (restarts === MOST_RESTARTS) {
      const hint = "Restart the deployment once its VMs are less busy.";
      throw new HowdahError("failed", "ClusterStuck", "The primary still runs with the higher limits.", { hint });
    }
    tell(`Restarting the primary ${primary.id} with lower limits, and with no switchover.`);
    await handOver(config, primary.id, primary.id).catch((error: unknown) => tell(describeError(error)));
    view = await awaitStart(config, patienceMs, true);
  }
}

/** Time runs out only while nothing moves, since a clone may rightly take hours. */
async function awaitStart(config: AgentConfig, patienceMs: number, mustVote: boolean): Promise<View> {
  const endMs = performance.now() + LONGEST_WAIT_MS;
  let moved = { lsn: "", atMs: performance.now() };
  for (;;) {
    const view = await look(config);
    // It may have begun to leave in a deploy that was called off.
    await announce(config, view, false);
    const { step, why } = judgeStart(view, { mustVote });
    tell(why);
    if (step === "done") return view;
    const own = ownStatus(view);
    const lsn = own?.lsn ?? moved.lsn;
    if (lsn !== moved.lsn || (own?.busy && !own.failure)) moved = { lsn, atMs: performance.now() };
    if (step === "fail" || performance.now() > Math.min(moved.atMs + patienceMs, endMs)) {
      const message = [`${config.node_id} does not come up. ${why}`, ...describeNodes(view), ""].join("\n");
      throw new HowdahError("failed", "NodeFailed", message, { hint: `Its logs are in ${config.log_dir}.` });
    }
    await sleep(POLL_MS);
  }
}
