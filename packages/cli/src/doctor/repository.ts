import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { asSentence, describeError, type Repository } from "@howdah/contracts";
import { probeRepository, runProgram, type SystemUser } from "@howdah/host";
import type { DataDir } from "../data-dir.ts";
import { repositoryUserOf } from "../server/director.ts";
import { resolveRepository } from "../server/repository.ts";
import type { Settings } from "../settings/schema.ts";
import type { Outcome } from "./finding.ts";
import { nearestExisting } from "./machine.ts";

const PATIENCE_MS = 20_000;
const INSTANCE_FOLDER = /^howdah-[0-9a-f]{16}$/;

export async function checkRepository(settings: Settings, dataDir: DataDir): Promise<Outcome> {
  if (!settings.backups.enabled) return "none, as backups are turned off";
  const { repository, noBackups } = await resolveRepository(settings, dataDir);
  if (noBackups) return { warning: describeError(noBackups) };
  const user = await repositoryUserOf(settings);
  const signal = AbortSignal.timeout(PATIENCE_MS);
  try {
    if (repository.type === "folder") return await checkFolder(repository.path, dataDir, user, signal);
    await probeRepository(repository, user, signal);
    return `the bucket ${repository.bucket} at ${repository.endpoint} can be written, listed and read`;
  } catch (error) {
    const cause = signal.aborted ? "It does not answer." : asSentence(describeError(error));
    return { failed: `${cause} ${cureFor(repository, cause, user)}` };
  }
}

async function checkFolder(
  path: string,
  dataDir: DataDir,
  user: SystemUser | null,
  signal: AbortSignal,
): Promise<string> {
  const nearest = await nearestExisting(path);
  const toBeMade = `${path}, which the first instance makes`;
  if (!(await stat(nearest)).isDirectory()) throw new Error(`${nearest} is not a folder`);
  // The data dir has its own check, and is closed to PostgreSQL's user before the first start.
  if (nearest !== path && path.startsWith(`${dataDir.root}/`)) return toBeMade;
  await probeRepository({ type: "folder", path: nearest }, user, signal);
  if (nearest !== path) return toBeMade;

  // As after a copy that did not keep the owners.
  const parts = (await readdir(path))
    .filter((name) => INSTANCE_FOLDER.test(name))
    .map((name) => `${join(path, name)}/`);
  const closed = ["-maxdepth", "3", "-type", "d", "!", "-writable", "-print", "-quit"];
  const found = parts.length > 0 ? await runProgram("find", [...parts, ...closed], { user, signal }) : "";
  if (found) throw new Error(`${found.trim()} cannot be written`);
  return `${path} can be written and read`;
}

function cureFor(repository: Repository, cause: string, user: SystemUser | null): string {
  if (repository.type === "folder") {
    const who = user ? `the user ${user.name}` : "this user";
    return `Mount ${repository.path} with room to write, and let ${who} reach it and own the instances' folders in it; or change backups.repository.path.`;
  }
  if (/\b40[13]\b/.test(cause)) {
    return "Check access_key_id, secret_access_key and region in backups.repository, and that the key may list, read, write and delete in the bucket.";
  }
  return "Check endpoint, port, bucket, region, uri_style and ca_file in backups.repository.";
}
