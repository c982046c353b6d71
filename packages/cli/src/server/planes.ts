// The `serve` and `worker` processes that run on a data dir. Each keeps a file in `planes/`, by which `down` and the
// other commands find it.
import { randomUUID } from "node:crypto";
import { mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { identify, isRunning, processIdentity, readJson, unlessMissing, withFileLock, writeJson } from "@howdah/host";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";
import { type ConnectionFile, connectionFile } from "./connection-file.ts";
import { findLockHolder } from "./lock.ts";

const planeFile = processIdentity.extend({
  command: z.enum(["serve", "worker"]),
  /** Once a broker is ready. */
  connection: connectionFile.optional(),
});
type PlaneFile = z.infer<typeof planeFile>;

export interface Plane extends PlaneFile {
  /** With HTTPS, the certificate that it serves. */
  certificate: string;
}

export interface Registration {
  certificate: string;
  announce(connection: ConnectionFile): Promise<void>;
  /** Takes back `announce`, before the port closes. */
  withdraw(): Promise<void>;
  leave(): Promise<void>;
}

export async function register(dataDir: DataDir, command: Plane["command"]): Promise<Registration> {
  await mkdir(dataDir.planes, { recursive: true, mode: 0o700 });
  for (const [file, plane] of await readPlanes(dataDir)) if (!isRunning(plane)) await forget(file);
  const file = join(dataDir.planes, `${randomUUID()}.json`);
  const own = { ...identify(process.pid), command };
  await writeJson(file, own);
  const publish = async (connection?: ConnectionFile): Promise<void> => {
    await writeJson(file, { ...own, connection });
    await pointAtABroker(dataDir);
  };
  return {
    certificate: certificateBeside(file),
    announce: publish,
    withdraw: () => publish(),
    leave: () => forget(file),
  };
}

export async function runningPlanes(dataDir: DataDir): Promise<Plane[]> {
  const all = [...(await readPlanes(dataDir))];
  return all.map(([file, plane]) => ({ ...plane, certificate: certificateBeside(file) })).filter(isRunning);
}

/** For the files of a data dir that processes which start together would each write. */
export function inTurn<T>({ planes }: DataDir, work: () => Promise<T>): Promise<T> {
  return withFileLock(join(planes, "turn"), work);
}

/** `connection.json` is `up`'s while that runs, and otherwise names any broker that is ready. */
export function pointAtABroker(dataDir: DataDir): Promise<void> {
  return inTurn(dataDir, async () => {
    if ((await findLockHolder(dataDir.lock))?.command === "up") return;
    const connection = (await runningPlanes(dataDir)).find((plane) => plane.connection)?.connection;
    await (connection ? writeJson(dataDir.connection, connection) : rm(dataDir.connection, { force: true }));
  });
}

async function readPlanes({ planes }: DataDir): Promise<Map<string, PlaneFile>> {
  const found = new Map<string, PlaneFile>();
  for (const name of (await unlessMissing(readdir(planes))) ?? []) {
    const plane = name.endsWith(".json") && (await readJson(join(planes, name), planeFile));
    if (plane) found.set(join(planes, name), plane);
  }
  return found;
}

async function forget(file: string): Promise<void> {
  for (const each of [certificateBeside(file), file]) await rm(each, { force: true });
}

function certificateBeside(file: string): string {
  return file.replace(/json$/, "pem");
}
