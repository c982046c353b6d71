import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { HowdahError, type Repository } from "@howdah/contracts";
import type { SystemUser } from "../programs.ts";
import { makePrivateFolder } from "../service-user.ts";
import { removeRepositoryFile, writeRepositoryFile } from "./files.ts";
import { PgBackRest, repositoryPath } from "./pgbackrest.ts";

const FILE = "probe/file";

/** Writes, lists, reads and removes a small file as a node would, in a part of its own. Throws if any of that fails. */
export async function probeRepository(
  repository: Repository,
  user: SystemUser | null,
  signal: AbortSignal,
): Promise<void> {
  const deployment = `probe-${randomBytes(8).toString("hex")}`;
  const folder = repository.type === "folder" ? repositoryPath(repository, deployment) : null;
  // Listing and reading take no lock.
  const backrest = new PgBackRest(
    { repository, deployment, passphrase: deployment },
    { lockDir: "/nonexistent", user },
  );
  if (folder) await makePrivateFolder(folder, user);
  try {
    await writeRepositoryFile(backrest, FILE, deployment, signal);
    try {
      const listed = await backrest.run(["repo-ls", "--recurse"], { signal });
      const read = await backrest.run(["repo-get", "--raw", FILE], { signal });
      if (!listed.includes(FILE) || read !== deployment) {
        throw new HowdahError(
          "unavailable",
          "RepositoryUnusable",
          "pgBackRest does not find a file that was just written.",
        );
      }
    } finally {
      await removeRepositoryFile(backrest, FILE);
    }
  } finally {
    if (folder) await rm(folder, { recursive: true, force: true });
  }
}
