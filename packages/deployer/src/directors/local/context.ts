import { join } from "node:path";
import type { FencingToken } from "@howdah/contracts";
import { type SystemUser, withFileLock } from "@howdah/host";

/** Keeps out every other broker and worker on this folder. A task that has been taken over gets no further lock. */
export function withLock<T>({ folder, signal }: DirectorContext, subject: string, work: () => Promise<T>): Promise<T> {
  return withFileLock(join(folder, "turns", subject), work, { signal });
}

export interface DirectorContext {
  /** The Director's folder. */
  folder: string;
  /** Who runs the nodes and routers on the control plane's machine. */
  user: SystemUser | null;
  /** Aborts when the current operation is cancelled or taken over. */
  signal?: AbortSignal;
  token?: FencingToken | undefined;
}
