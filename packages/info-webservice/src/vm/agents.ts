import { type AgentConfig, agentStatus } from "@howdah/contracts";
import { callPeer, type PeerCall } from "../peers/ask.ts";
import { answering, type View } from "./view.ts";

export const POLL_MS = 200;

const PEER_TIMEOUT_MS = 3000;
/** A node whose own agent is silent counts as broken, and nothing waits for it. So it gets longer. */
const OWN_TIMEOUT_MS = 20_000;
/** The checkpoint that comes first may have much to write. */
const HANDOVER_TIMEOUT_MS = 600_000;

export async function look(config: AgentConfig): Promise<View> {
  const nodes = await Promise.all(
    config.members.map(async ({ id }) => {
      const timeoutMs = id === config.node_id ? OWN_TIMEOUT_MS : PEER_TIMEOUT_MS;
      const asking = call(config, id, { path: "/v1/status", timeoutMs });
      return [id, await asking.then((data) => agentStatus.parse(data)).catch(() => null)] as const;
    }),
  );
  return { self: config.node_id, founder: config.founder_id, nodes: new Map(nodes) };
}

/** Tells those that believe otherwise. Whoever misses it shows that in the next view, and is told again. */
export async function announce(config: AgentConfig, view: View, leaving: boolean): Promise<void> {
  const { self } = view;
  const behind = answering(view).filter(({ members }) => members?.some((it) => it.id === self && it.voter === leaving));
  const departure = { path: "/v1/departure", body: { id: self, leaving }, timeoutMs: PEER_TIMEOUT_MS };
  await Promise.allSettled(behind.map(({ id }) => call(config, id, departure)));
}

export async function setWithdrawn(config: AgentConfig, is_withdrawn: boolean): Promise<void> {
  await call(config, config.node_id, { path: "/v1/withdrawal", body: { is_withdrawn }, timeoutMs: OWN_TIMEOUT_MS });
}

/** Returns once the primary has stepped down. With null, it picks the successor; with its own id, it restarts. */
export async function handOver(config: AgentConfig, primary: string, to: string | null): Promise<void> {
  await call(config, primary, { path: "/v1/switchover", body: { to }, timeoutMs: HANDOVER_TIMEOUT_MS });
}

function call(config: AgentConfig, id: string, peerCall: PeerCall): Promise<unknown> {
  // A VM reaches itself even while its DNS is down.
  const isOwn = id === config.node_id && config.listen_host === "0.0.0.0";
  return callPeer(config, id, isOwn ? { ...peerCall, host: "127.0.0.1" } : peerCall);
}
