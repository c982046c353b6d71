// How a process makes itself known on its data dir: `up` is the only one of its kind, the halves are any number.
import { rm } from "node:fs/promises";
import { HowdahError } from "@howdah/contracts";
import { writeJson } from "@howdah/host";
import type { DataDir } from "../data-dir.ts";
import { servedCertificate } from "./connection-file.ts";
import { findLockHolder, type LockHolder, tryLock } from "./lock.ts";
import { inTurn, pointAtABroker, type Registration, register } from "./planes.ts";
import type { Teardown } from "./teardown.ts";

type Claim = Omit<Registration, "leave">;

/** `serve` answers requests, `worker` carries them out, and `up` does both. */
export type Role = "up" | "serve" | "worker";

export async function claimDataDir(dataDir: DataDir, role: Role, teardown: Teardown): Promise<Claim> {
  if (role === "up") return claimAlone(dataDir, teardown);
  const { leave, ...claim } = await register(dataDir, role);
  teardown.add("leave the data dir", leave);
  // Looked at only now: whoever takes the lock later finds the registration.
  const holder = await findLockHolder(dataDir.lock);
  if (holder?.command === "down" || holder?.command === "control restore") throw alreadyRunning(dataDir, holder);
  return claim;
}

async function claimAlone(dataDir: DataDir, teardown: Teardown): Promise<Claim> {
  const lock = await tryLock(dataDir.lock, "up");
  if (lock.holder) throw alreadyRunning(dataDir, lock.holder);
  teardown.add("release the data dir", () => lock.release().then(() => pointAtABroker(dataDir)));
  const withdraw = (): Promise<void> => rm(dataDir.connection, { force: true });
  await inTurn(dataDir, withdraw);
  return {
    certificate: servedCertificate(dataDir),
    announce: (connection) => writeJson(dataDir.connection, connection),
    withdraw,
  };
}

function alreadyRunning({ root }: DataDir, { command, pid }: LockHolder): HowdahError {
  const message = `"howdah ${command}" is already running on ${root}, as process ${pid}.`;
  const hint = command === "up" ? "Use that one, stop it first, or choose another --data-dir." : "Let it finish.";
  return new HowdahError("conflict", "AlreadyRunning", message, { hint });
}
