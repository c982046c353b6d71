import { isPostgresRelease, type Release } from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import { type Approval, compareVersions, withRelease } from "@howdah/deployer";
import type { UploadDeps } from "../../broker.ts";
import { takeSnapshot } from "./snapshot.ts";
import { changingSources, tryOut } from "./trial.ts";

export async function listReleases(deployer: Deployer): Promise<Release[]> {
  const { releases } = await deployer.director.catalog.inventory();
  return releases.flatMap(({ name, versions, jobs }) =>
    versions.toSorted(compareVersions).map((version) => ({ name, version, jobs: jobs?.get(version) ?? [] })),
  );
}

export function uploadRelease(broker: UploadDeps, archive: Buffer): Promise<Release> {
  return addRelease(broker, (approve) => broker.deployer.director.catalog.uploadRelease(archive, approve));
}

export function addPostgres(broker: UploadDeps, binDir: string): Promise<Release> {
  return addRelease(broker, (approve) => broker.deployer.director.catalog.addPostgres(binDir, approve));
}

/** A release reaches every plan that asks for its latest version, and a new major is offered on all. */
async function addRelease(broker: UploadDeps, add: (approve: Approval) => Promise<Release>): Promise<Release> {
  const added = await changingSources(broker.db, (trx) =>
    add(async (release) => {
      const before = await takeSnapshot(broker, trx);
      const { releases, postgres } = before.inventory;
      const majors = isPostgresRelease(release.name) ? [Number.parseInt(release.version, 10)] : [];
      const newMajors = majors.filter((major) => !postgres.some((offered) => offered.major === major));
      const after = before.supposing({
        releases: withRelease(releases, release),
        postgres: [...postgres, ...newMajors.map((major) => ({ major, extensions: [] }))],
      });
      await tryOut(broker, trx, { before, after, renderOnly: true });
    }),
  );
  broker.logger.info({ release: added }, "Release added");
  return added;
}
