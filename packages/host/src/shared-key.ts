// TLS keyed by an instance's own password. Both ends prove that they know it, and no certificate can expire between
// the nodes of a cluster. The one cipher offered has no other way to authenticate.
import { createHmac } from "node:crypto";
import { type ConnectionOptions, createSecureContext, type SecureContext, type TlsOptions } from "node:tls";

const PROTOCOL = { ciphers: "ECDHE-PSK-CHACHA20-POLY1305", minVersion: "TLSv1.2", maxVersion: "TLSv1.2" } as const;

/** It holds no key, and making one costs more than the rest of a connection that is refused. */
let clientContext: SecureContext | undefined;

export function sharedKeyServer(password: string): TlsOptions {
  return { ...PROTOCOL, pskCallback: () => keyFrom(password) };
}

export function sharedKeyClient(password: string): ConnectionOptions {
  clientContext ??= createSecureContext(PROTOCOL);
  return {
    secureContext: clientContext,
    pskCallback: () => ({ identity: "howdah", psk: keyFrom(password) }),
    checkServerIdentity: () => undefined,
    // Node.js pools connections by this among others, so none that one password opened serves another.
    sessionIdContext: createHmac("sha256", password).update("howdah pool").digest("hex").slice(0, 32),
  };
}

function keyFrom(password: string): Buffer {
  return createHmac("sha256", password).update("howdah peer port").digest();
}
