import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { ConnectionOptions } from "node:tls";
import { HowdahError } from "@howdah/contracts";
import { readJson } from "@howdah/host";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { connectionFile, type Login, servedCertificate } from "../server/connection-file.ts";
import { findLockHolder } from "../server/lock.ts";
import { runningPlanes } from "../server/planes.ts";

export interface BrokerAddress {
  /** Without a slash at its end. */
  url: string;
  operator: Login;
  /** Which certificate to believe, where the usual authorities do not decide. */
  trust?: ConnectionOptions;
}

/** The broker that `HOWDAH_URL` names, or else the one that runs on the data dir. */
export async function findBroker(chosenDataDir: string | undefined): Promise<BrokerAddress> {
  if (process.env.HOWDAH_URL) return remoteBroker(process.env.HOWDAH_URL);
  const dataDir = locateDataDir(chosenDataDir);
  return explainingAccess(dataDir, localBroker(dataDir));
}

async function remoteBroker(text: string): Promise<BrokerAddress> {
  const url = URL.canParse(text) ? new URL(text) : null;
  if (!url || !["http:", "https:"].includes(url.protocol)) {
    throw badEnvironment("HOWDAH_URL is not an http or https address.", "Write it like https://howdah.example.com.");
  }
  if (url.username || url.password) {
    throw badEnvironment("HOWDAH_URL holds a login.", "Put it in HOWDAH_USERNAME and HOWDAH_PASSWORD instead.");
  }
  const { HOWDAH_USERNAME: username, HOWDAH_PASSWORD: password, HOWDAH_CA_FILE: caFile } = process.env;
  if (!password) {
    const hint = "Set it to the operator's password, from connection.json in that broker's data dir.";
    throw badEnvironment("HOWDAH_URL is set, but HOWDAH_PASSWORD is not.", hint);
  }
  return {
    url: url.origin + url.pathname.replace(/\/+$/, ""),
    operator: { username: username || "operator", password },
    trust: caFile ? await trustFile(caFile) : undefined,
  };
}

async function trustFile(path: string): Promise<ConnectionOptions> {
  // Loaded late, since it brings the deployer with it.
  const { readCertificates } = await import("../settings/certificates.ts");
  return { ca: await readCertificates(path), allowPartialTrustChain: true };
}

/** The certificate need not name the loopback address, nor have a known issuer: it must be the very one served. */
async function trustServed(certificate: string): Promise<ConnectionOptions> {
  const served = new X509Certificate(await readFile(certificate));
  return {
    ca: served.toString(),
    allowPartialTrustChain: true,
    checkServerIdentity: (_host, { raw }) => (raw.equals(served.raw) ? undefined : new Error("another certificate")),
  };
}

async function localBroker(dataDir: DataDir): Promise<BrokerAddress> {
  // A crash leaves connection.json behind, and whatever has the port by now must not be sent the password.
  const brokers = (await runningPlanes(dataDir)).filter(({ command }) => command === "serve");
  const candidates = brokers.map(({ connection, certificate }) => ({ connection, certificate }));
  if ((await findLockHolder(dataDir.lock))?.command === "up") {
    const connection = (await readJson(dataDir.connection, connectionFile)) ?? undefined;
    candidates.unshift({ connection, certificate: servedCertificate(dataDir) });
  }
  if (candidates.length === 0) {
    throw new HowdahError("unavailable", "NotRunning", `Howdah is not running on ${dataDir.root}.`, {
      hint: 'Start it with "npm start" or "howdah up", or name another one with --data-dir or HOWDAH_URL.',
    });
  }
  for (const { connection, certificate } of candidates) {
    if (connection?.url.startsWith("https:")) return { ...connection, trust: await trustServed(certificate) };
    if (connection) return connection;
  }
  throw new HowdahError("unavailable", "NotReady", `Howdah is starting or stopping on ${dataDir.root}.`, {
    hint: "Try again once it says that it is ready.",
  });
}

function badEnvironment(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadEnvironment", message, { hint });
}
