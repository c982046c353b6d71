import { access, constants, stat, statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode, formatBytes, reserveOf } from "@howdah/contracts";
import {
  assertKnownFormat,
  assertReachable,
  authority,
  exists,
  findFreePorts,
  findServiceUser,
  isPortFree,
  runProgram,
  unlessMissing,
} from "@howdah/host";
import { type DataDir, explainingAccess } from "../data-dir.ts";
import { findLockHolder } from "../server/lock.ts";
import { runningPlanes } from "../server/planes.ts";
import { assertOurs } from "../server/prepare-data-dir.ts";
import type { Settings } from "../settings/schema.ts";
import type { Outcome } from "./finding.ts";

/** What one new cluster takes, with its WAL and a backup. */
const CLUSTER_BYTES = 1024 ** 3;
const CLUSTER_PORTS = 12;
const CLOCK_SLACK_MS = 60_000;
const NETWORK_FILE_SYSTEMS = [0x6969, 0xff534d42, 0xfe534d42];
const MEMORY_FILE_SYSTEMS = [0x01021994, 0x858458f6];

export function checkDataDir(dataDir: DataDir): Promise<Outcome> {
  const look = async (): Promise<Outcome> => {
    const { root, secrets } = dataDir;
    const nearest = await nearestExisting(root);
    await access(`${nearest}/`, constants.W_OK | constants.X_OK);
    await assertOurs(dataDir);
    await assertKnownFormat(root);
    // `up` opens the data dir itself to PostgreSQL's user.
    await assertReachable(nearest === root ? dirname(root) : nearest, await findServiceUser());
    const mode = (await unlessMissing(stat(secrets)))?.mode ?? 0;
    if (mode & 0o077) return { failed: `Other users may read or change ${secrets}. Run "chmod 600" on it.` };
    return nearest === root ? root : `${root}, which the first start makes`;
  };
  return explainingAccess(dataDir, look());
}

export async function checkDisk(dataDir: DataDir): Promise<Outcome> {
  const { type, bavail, blocks, bsize } = await statfs(await explainingAccess(dataDir, nearestExisting(dataDir.root)));
  const [freeBytes, reserveBytes] = [bavail * bsize, reserveOf({ totalBytes: blocks * bsize })];
  const free = `${formatBytes(freeBytes)} free`;
  if (freeBytes < reserveBytes) {
    return { failed: `${free}. Below ${formatBytes(reserveBytes)}, instances turn read-only. Make room.` };
  }
  if (NETWORK_FILE_SYSTEMS.includes(type)) return { failed: "It is a network share. Choose a local --data-dir." };
  if (MEMORY_FILE_SYSTEMS.includes(type)) return { warning: "It is in memory, so a reboot loses all data." };
  return freeBytes < reserveBytes + CLUSTER_BYTES ? { warning: `${free}, which is little for a new cluster.` } : free;
}

export async function checkBrokerPort(dataDir: DataDir, { host, port }: Settings): Promise<Outcome> {
  if (port === 0) return "any that is free";
  const address = authority(host, port);
  if (await isPortFree(host, port)) return `${address} is free`;
  const isRunning = async (): Promise<boolean> =>
    (await findLockHolder(dataDir.lock))?.command === "up" || (await runningPlanes(dataDir)).length > 0;
  if (await isRunning().catch(() => false)) return `${address} is in use, and Howdah runs on this data dir`;
  return { failed: `${address} is taken. Stop the program that listens there, or set another port.` };
}

export async function checkNodePorts({ node_host }: Settings): Promise<Outcome> {
  await findFreePorts(node_host, CLUSTER_PORTS);
  return `${node_host} has enough for a new cluster`;
}

/** Elections do not depend on it. Certificates, windows and the times of restores do. */
export async function checkClock({ secrets }: DataDir): Promise<Outcome> {
  const writtenAt = (await stat(secrets).catch(() => null))?.mtime;
  if (writtenAt && writtenAt.getTime() > Date.now() + CLOCK_SLACK_MS) {
    return { failed: `It is behind ${writtenAt.toISOString()}, when the data dir was made. Set it right.` };
  }
  const ask = ["show", "--property=NTPSynchronized", "--value"];
  const answer = await runProgram("timedatectl", ask, { signal: AbortSignal.timeout(3000) }).catch(() => "");
  if (answer.trim() === "yes") return "synchronized";
  const state = answer.trim() === "no" ? "It is not synchronized" : "Nothing tells whether it is synchronized";
  return { warning: `${state}. It reads ${new Date().toISOString()}; keep it right with NTP.` };
}

export async function nearestExisting(path: string): Promise<string> {
  const isBelowFile = (error: unknown): Promise<false> =>
    errorCode(error) === "ENOTDIR" ? Promise.resolve(false) : Promise.reject(error);
  return (await exists(path).catch(isBelowFile)) ? path : nearestExisting(dirname(path));
}
