import { chown, mkdir, realpath } from "node:fs/promises";
import { dirname } from "node:path";
import { HowdahError } from "@howdah/contracts";
import type { SystemUser } from "./programs.ts";
import { runProgram } from "./programs.ts";

/** PostgreSQL refuses to run as root. Under root this is the user to run it as; otherwise null, meaning ourselves. */
export async function findServiceUser(): Promise<SystemUser | null> {
  if (process.getuid?.() !== 0) return null;
  for (const name of ["postgres", "nobody"]) {
    const ids = await Promise.all(["-u", "-g"].map((flag) => runProgram("id", [flag, name]))).catch(() => null);
    if (ids) return { name, uid: Number(ids[0]), gid: Number(ids[1]) };
  }
  throw new HowdahError("unavailable", "NoServiceUser", "PostgreSQL cannot run as root, and no other user was found.", {
    hint: "Create a user named postgres, or run Howdah as an ordinary user.",
  });
}

/** Makes a folder that only `user` may enter. */
export async function makePrivateFolder(path: string, user: SystemUser | null): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o700 });
  if (user) await chown(path, user.uid, user.gid);
}

/** Refuses an existing folder that `user` cannot reach, naming the outermost folder that is in the way. */
export async function assertReachable(
  path: string,
  user: SystemUser | null,
  otherCure = "choose another --data-dir",
): Promise<void> {
  if (!user) return;
  const canEnter = (folder: string): Promise<boolean> =>
    runProgram("test", ["-x", folder], { user }).then(
      () => true,
      () => false,
    );
  let closed = await realpath(path);
  if (await canEnter(closed)) return;
  while (closed !== dirname(closed) && !(await canEnter(dirname(closed)))) closed = dirname(closed);
  const message = `PostgreSQL runs as the user ${user.name}, who may not enter ${closed}.`;
  throw new HowdahError("invalid", "DataDirUnreachable", message, {
    hint: `Run "chmod o+x ${closed}", or ${otherCure}.`,
  });
}

/** Some builds of Node.js refuse to change their user, because their libuv may use io_uring. */
export function canBecomeUser(): boolean {
  try {
    process.setuid?.(process.getuid?.() ?? 0);
    return true;
  } catch {
    return false;
  }
}

/** Gives up root for good. `ids` is `uid:gid`; without it nothing changes. */
export function becomeUser(ids: string | undefined): void {
  if (ids === undefined) return;
  const [, uid, gid] = /^(\d+):(\d+)$/.exec(ids) ?? [];
  if (!uid || !gid) throw new HowdahError("invalid", "BadUser", "--user takes UID:GID, both as numbers.");
  process.setgroups?.([]);
  process.setgid?.(Number(gid));
  process.setuid?.(Number(uid));
}
