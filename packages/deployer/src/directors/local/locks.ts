import { join } from "node:path";
import { withFileLock } from "@howdah/host";
import type { DirectorContext } from "./deployment.ts";

/** Keeps out every other broker and worker on this folder. A task that has been taken over gets no further lock. */
export function withLock<T>({ folder, signal }: DirectorContext, subject: string, work: () => Promise<T>): Promise<T> {
  return withFileLock(join(folder, "turns", subject), work, { signal });
}
