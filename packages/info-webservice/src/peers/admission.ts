// Who may use the peer port. The legacy key derives from the password for metrics, so it opens only what an older agent
// or pooler needs during the update that replaces it, and never a command of the control plane.
import { mkdir } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { dirname, join } from "node:path";
import { type AgentConfig, POOLER_PROTOCOL } from "@howdah/contracts";
import { exists, type KeyPolicy, writeDurably } from "@howdah/host";
import { PROGRESS_ROUTE } from "../archive/standby.ts";
import { SHARE_ROUTE } from "../notifications/sharing.ts";
import { LINK_PROTOCOL } from "./link.ts";

/** Beside the data. An older agent never writes it. */
const CURRENT_KEY_MARKER = "peer-key-2";
const ROUTES_BETWEEN_AGENTS = ["/v1/status", "/v1/departure", PROGRESS_ROUTE, SHARE_ROUTE];

export class Admission implements KeyPolicy {
  /** Set once the agent has links to its peers. */
  hasLegacyPeer: () => boolean = () => false;
  readonly #proven = new WeakSet<Socket>();
  /** Then an older router on this machine may still be serving its pooled sessions. */
  #followsLegacyAgent = false;

  /** Call it only once the node's ports are held, and before the agent makes any data. */
  async noteStart({ data_dir, locks_dir }: AgentConfig): Promise<void> {
    const marker = join(dirname(locks_dir), CURRENT_KEY_MARKER);
    if (await exists(marker)) return;
    this.#followsLegacyAgent = await exists(join(data_dir, "PG_VERSION"));
    // With a full disk the agent runs all the same, to say so.
    await mkdir(dirname(marker), { recursive: true, mode: 0o700 })
      .then(() => writeDurably(marker, ""))
      .catch(() => {});
  }

  onLegacyKey(): boolean {
    return this.#followsLegacyAgent || this.hasLegacyPeer();
  }

  onCurrentKey(socket: Socket): void {
    this.#proven.add(socket);
  }

  /** A request comes only after a whole handshake, in which the client has proven the key that it named. */
  admits({ socket, headers: { upgrade }, url = "" }: IncomingMessage, isUpgrade: boolean): boolean {
    if (this.#proven.has(socket)) return true;
    if (isUpgrade && upgrade === POOLER_PROTOCOL) return this.#followsLegacyAgent && isFromThisMachine(socket);
    return this.hasLegacyPeer() && (isUpgrade ? upgrade === LINK_PROTOCOL : ROUTES_BETWEEN_AGENTS.includes(url));
  }
}

function isFromThisMachine({ remoteAddress = "", localAddress }: Socket): boolean {
  return remoteAddress === localAddress || /^(::ffff:)?127\./.test(remoteAddress);
}
