import { mkdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { HowdahError, isPostgresRelease, type Release } from "@howdah/contracts";
import { syncFolder } from "@howdah/host";
import { compareVersions } from "../../manifest/versions.ts";
import { unpackRelease } from "../../releases/unpack.ts";
import type { Approval } from "../catalog.ts";
import { type CatalogFile, HOWDAH_RELEASE } from "./catalog-file.ts";
import type { DirectorContext } from "./context.ts";
import { withLock } from "./context.ts";
import { makePassage } from "./machine.ts";
import { releaseFolder } from "./paths.ts";

/** A version never changes its content, so a node that names one always gets what it had. */
export function storeRelease(
  context: DirectorContext,
  catalog: CatalogFile,
  archive: Buffer,
  approve: Approval,
): Promise<Release> {
  const releases = releaseFolder(context.folder, "");
  return withLock(context, "releases", async () => {
    await makePassage(releases);
    // One name for all, so that what a crash leaves goes with the next upload.
    const draft = join(releases, "upload");
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { mode: 0o700 });
    try {
      const { release, root, digest } = await unpackRelease(archive, draft);
      if (await isStored(catalog, release, digest)) return release;
      await approve(release);
      await rm(releaseFolder(context.folder, digest), { recursive: true, force: true });
      await rename(root, releaseFolder(context.folder, digest));
      await syncFolder(releases);
      await catalog.change((stored) => ({ ...stored, releases: [...stored.releases, { ...release, digest }] }));
      return release;
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  });
}

async function isStored(catalog: CatalogFile, { name, version }: Release, digest: string): Promise<boolean> {
  if (name === HOWDAH_RELEASE || isPostgresRelease(name)) {
    throw new HowdahError("invalid", "ReservedRelease", `The release ${name} comes from this host, not from uploads.`, {
      hint: 'Choose another name. For another PostgreSQL, run "howdah release add-postgres".',
    });
  }
  const { releases } = await catalog.read();
  const known = releases.find((each) => each.name === name && compareVersions(each.version, version) === 0);
  if (!known || known.digest === digest) return known !== undefined;
  throw new HowdahError("invalid", "ReleaseExists", `${name} ${known.version} exists, with other content.`, {
    hint: "Raise the version in release.MF.",
  });
}
