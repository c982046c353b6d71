import { chmod, mkdir, readdir, stat } from "node:fs/promises";
import { homedir } from "node:os";
import { HowdahError } from "@howdah/contracts";
import { assertKnownFormat, assertReachable, type SystemUser, stampFormat, unlessMissing } from "@howdah/host";
import type { DataDir } from "../data-dir.ts";

/** Makes the data dir private, except that PostgreSQL's own user, if there is one, may pass through it. */
export async function prepareDataDir(dataDir: DataDir, serviceUser: SystemUser | null): Promise<void> {
  const { root } = dataDir;
  await mkdir(root, { recursive: true });
  await assertOurs(dataDir);
  await assertKnownFormat(root);
  const { mode, uid } = await stat(root);
  if (uid === process.getuid?.() && root !== homedir()) {
    // A folder with other things in it may be shared, so nobody loses access to it.
    if ((await readdir(root)).length === 0) await chmod(root, serviceUser ? 0o711 : 0o700);
    else if (serviceUser) await chmod(root, mode | 0o011);
  }
  await assertReachable(root, serviceUser);
  await mkdir(dataDir.logs, { recursive: true, mode: 0o700 });
  await stampFormat(root);
}

/** Root could start on an ordinary user's data dir, and would leave files there that its owner cannot use. */
export async function assertOurs({ root, secrets }: DataDir): Promise<void> {
  const owner = (await unlessMissing(stat(secrets)))?.uid;
  if (owner === undefined || owner === process.getuid?.()) return;
  throw new HowdahError("invalid", "DataDirForeign", `The data dir ${root} belongs to the user with id ${owner}.`, {
    hint: "Run howdah as that user, or choose another --data-dir.",
  });
}
