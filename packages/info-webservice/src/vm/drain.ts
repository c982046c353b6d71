import { setTimeout as sleep } from "node:timers/promises";
import { type AgentConfig, describeError, HowdahError } from "@howdah/contracts";
import { announce, handOver, look, POLL_MS, setWithdrawn } from "./agents.ts";
import { judgeDrain, type Purpose } from "./judge-drain.ts";
import { tell } from "./tell.ts";
import { describeNodes, primaryOf } from "./view.ts";

const SUCCESSOR_POLLS = 150;

/** Returns once the node may be stopped. It fails rather than cost the cluster its majority. */
export async function drain(config: AgentConfig, purpose: Purpose, patienceMs: number): Promise<void> {
  if (purpose === "delete-all") return tell("The deployment is being deleted.");
  await leaveAlias(config).catch((error: unknown) => tell(describeError(error)));
  try {
    await awaitPermission(config, purpose, patienceMs);
  } catch (error) {
    if (config.router) await setWithdrawn(config, false).catch(() => {});
    throw error;
  }
}

/** An app that is given a deleted VM's address waits for its own timeout. The last node stays, as no name is worse. */
async function leaveAlias(config: AgentConfig): Promise<void> {
  const { nodes } = await look(config);
  const inAlias = [...nodes].filter(([, status]) => status?.router?.in_alias).map(([id]) => id);
  if (!config.router || !inAlias.includes(config.node_id) || inAlias.length < 2) return;
  await setWithdrawn(config, true);
  tell("Waiting for BOSH DNS to drop this node from the instance's name.");
  await sleep(config.router.dns_wait_ms);
}

async function awaitPermission(
  config: AgentConfig,
  purpose: Exclude<Purpose, "delete-all">,
  patienceMs: number,
): Promise<void> {
  let deadlineMs = performance.now() + patienceMs;
  let hasHandedOver = false;
  let ledAtMs = performance.now();
  for (;;) {
    const view = await look(config);
    if (primaryOf(view)) ledAtMs = performance.now();
    const verdict = judgeDrain(view, purpose, performance.now() - ledAtMs);
    tell(verdict.why);
    if (verdict.step === "go") return;
    if (verdict.step === "refuse") {
      throw new HowdahError("refused", "LastCopy", `${config.node_id} was not deleted. ${verdict.why}`, {
        hint: "Keep its zone in azs. To be rid of the data, delete the deployment.",
      });
    }
    if (purpose === "leave") await announce(config, view, true);
    if (verdict.step === "hand-over") {
      const hasSteppedDown = await handOver(config, config.node_id, verdict.to).then(
        () => awaitSuccessor(config).then(() => true),
        (error: unknown) => tell(describeError(error)),
      );
      ledAtMs = performance.now();
      // Its checkpoint may have used up the patience, and the old primary has yet to be judged as a standby.
      if (hasSteppedDown && !hasHandedOver) deadlineMs = performance.now() + patienceMs;
      hasHandedOver ||= hasSteppedDown === true;
    }
    if (performance.now() > deadlineMs) {
      if (purpose === "stop") return tell("The switchover does not succeed. Stopping, as asked.");
      if (purpose === "leave") await announce(config, await look(config), false);
      const message = [`${config.node_id} was not taken down. ${verdict.why}`, ...describeNodes(view), ""].join("\n");
      throw new HowdahError("refused", "MajorityNeedsNode", message, {
        hint: 'Repair the other nodes first ("bosh start", "bosh cloud-check"), or accept an outage with --skip-drain.',
      });
    }
    await sleep(POLL_MS);
  }
}

/** Even a node that is told to stop stays for the election that it has caused. */
async function awaitSuccessor(config: AgentConfig): Promise<void> {
  for (let poll = 0; poll < SUCCESSOR_POLLS && !primaryOf(await look(config)); poll++) await sleep(POLL_MS);
}
