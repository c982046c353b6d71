// TLS keyed by an instance's own secret. Both ends prove that they know it, and no certificate can expire between the
// nodes of a cluster. The one cipher offered has no other way to authenticate.
import { constants, createHmac } from "node:crypto";
import {
  type ConnectionOptions,
  createSecureContext,
  type SecureContext,
  type TLSSocket,
  type TlsOptions,
} from "node:tls";
import type { DatabaseJobProperties } from "@howdah/contracts";

const PROTOCOL = { ciphers: "ECDHE-PSK-CHACHA20-POLY1305", minVersion: "TLSv1.2", maxVersion: "TLSv1.2" } as const;
/** A server offers the current key by this hint, and a client takes it by the same name. */
const CURRENT_IDENTITY = "howdah 2";
const LEGACY_IDENTITY = "howdah";

export interface PeerPassword {
  /** It never crosses the network. */
  current: string;
  /** What older agents and poolers know. It is also the info port's password, which monitoring sends unencrypted. */
  legacy: string;
}

export interface KeyPolicy {
  /** False refuses the handshake of a client with the legacy key. */
  onLegacyKey(): boolean;
  onCurrentKey(socket: TLSSocket): void;
}

/** It holds no key, and making one costs more than the rest of a connection that is refused. */
let clientContext: SecureContext | undefined;

/** Every instance has a replication password, so older ones need no new secret. SCRAM never sends it. */
export function peerPasswordOf(properties: DatabaseJobProperties): PeerPassword {
  return {
    current: createHmac("sha256", properties.postgresql.replication_password)
      .update("howdah peer password")
      .digest("hex"),
    legacy: properties["postgresql-info-webservice"].password,
  };
}

/** Every host's router has this one, which opens no peer port. */
export function membershipKeyOf(properties: DatabaseJobProperties): string {
  return createHmac("sha256", properties.postgresql.replication_password).update("howdah membership").digest("hex");
}

export function sharedKeyServer({ current, legacy }: PeerPassword, policy: KeyPolicy): TlsOptions {
  const pskCallback = (socket: TLSSocket, identity: string): Buffer | null => {
    if (identity !== CURRENT_IDENTITY) return policy.onLegacyKey() ? keyFrom(legacy) : null;
    policy.onCurrentKey(socket);
    return keyFrom(current);
  };
  // In a second handshake, a client that has proven the legacy key could name the current one.
  const secureOptions = constants.SSL_OP_NO_RENEGOTIATION;
  return { ...PROTOCOL, secureOptions, pskIdentityHint: CURRENT_IDENTITY, pskCallback };
}

/** `onServer` hears whether the server knows only the legacy key. */
export function sharedKeyClient(
  { current, legacy }: PeerPassword,
  onServer?: (isLegacy: boolean) => void,
): ConnectionOptions {
  clientContext ??= createSecureContext(PROTOCOL);
  return {
    secureContext: clientContext,
    pskCallback: (hint) => {
      const isLegacy = hint !== CURRENT_IDENTITY;
      onServer?.(isLegacy);
      return isLegacy ? { identity: LEGACY_IDENTITY, psk: keyFrom(legacy) } : { identity: hint, psk: keyFrom(current) };
    },
    checkServerIdentity: () => undefined,
    // Node.js pools connections by this among others, so none that one password opened serves another.
    sessionIdContext: createHmac("sha256", current).update("howdah pool").digest("hex").slice(0, 32),
  };
}

function keyFrom(password: string): Buffer {
  return createHmac("sha256", password).update("howdah peer port").digest();
}
