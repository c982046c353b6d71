import type { Stemcell } from "@howdah/contracts";
import type { Inventory } from "../directors/catalog.ts";
import { ManifestProblem, NotUploaded, type Path } from "./problem.ts";
import type { Manifest, ManifestJob } from "./schema.ts";
import { compareVersions, resolveVersion } from "./versions.ts";

export interface Pinned {
  manifest: Manifest;
  /** One for each of the manifest's, in the same order. */
  stemcells: Stemcell[];
}

/** Replaces `latest` and `N.latest` by versions that the Director has. */
export function pinVersions(manifest: Manifest, inventory: Inventory): Pinned {
  const chosen = manifest.stemcells.map((wanted, index) => ({
    wanted,
    found: chooseStemcell(wanted, inventory.stemcells, ["stemcells", index]),
  }));
  const releases = pinReleases(manifest.releases, inventory);
  for (const key of ["instance_groups", "addons"] as const) {
    for (const [index, { name, jobs }] of (manifest[key] ?? []).entries()) {
      if (key === "instance_groups" && inventory.groupsLeftOut?.includes(name)) continue;
      requireJobs(jobs, releases, inventory, [key, index]);
    }
  }
  const stemcells = chosen.map(({ wanted, found }) => ({ ...wanted, version: found.version }));
  return { manifest: { ...manifest, stemcells, releases }, stemcells: chosen.map(({ found }) => found) };
}

export function pinReleases(releases: Manifest["releases"], inventory: Inventory): Manifest["releases"] {
  return releases.map((release, index) => {
    const versions = inventory.releases.find(({ name }) => name === release.name)?.versions ?? [];
    const version = resolveVersion(release.version, versions);
    if (version === undefined) throw noMatch("release", release.name, release.version, versions, ["releases", index]);
    return { ...release, version };
  });
}

/** Each job must come from one of the `pinned` releases. `path` leads to the group or addon that holds the jobs. */
export function requireJobs(jobs: ManifestJob[], pinned: Manifest["releases"], inventory: Inventory, path: Path): void {
  for (const [index, job] of jobs.entries()) {
    const version = pinned.find(({ name }) => name === job.release)?.version;
    if (version === undefined) {
      throw new ManifestProblem([...path, "jobs", index, "release"], "no entry under releases has this name");
    }
    const offered = inventory.releases.find(({ name }) => name === job.release)?.jobs?.get(version);
    if (offered && !offered.includes(job.name)) {
      const problem = `the release ${job.release} ${version} has no such job; it has ${offered.join(", ") || "none"}`;
      throw new ManifestProblem([...path, "jobs", index], problem);
    }
  }
}

/** The manifest apart from its name and versions: what the template and ops files alone decide. */
export function withoutVersions(manifest: Manifest): Manifest {
  return {
    ...manifest,
    name: "",
    stemcells: manifest.stemcells.map((stemcell) => ({ ...stemcell, version: "" })),
    releases: manifest.releases.map((release) => ({ ...release, version: "" })),
  };
}

function chooseStemcell(wanted: Manifest["stemcells"][number], available: Stemcell[], path: Path): Stemcell {
  const label = wanted.name ?? wanted.os;
  if (label === undefined) throw new ManifestProblem(path, "a stemcell needs an os or a name");
  const candidates = available.filter(
    ({ name, operating_system }) => (wanted.name ? name : operating_system) === label,
  );
  const versions = candidates.map(({ version }) => version);
  const resolved = resolveVersion(wanted.version, versions);
  const found = candidates.find(({ version }) => version === resolved);
  if (!found) throw noMatch("stemcell", label, wanted.version, versions, path);
  return found;
}

function noMatch(kind: string, name: string, wanted: string, versions: string[], path: Path): ManifestProblem {
  if (versions.length === 0) return new NotUploaded(path, `the Director has no ${kind} ${name}; add it first`);
  const newest = versions.toSorted(compareVersions).slice(-10).join(", ");
  return new NotUploaded([...path, "version"], `the ${kind} ${name} has no version ${wanted}; it has ${newest}`);
}
