import type { Release } from "@howdah/contracts";
import type { Inventory } from "../directors/catalog.ts";

type Releases = Inventory["releases"];

/** A Director's releases, with one more version. */
export function withRelease(releases: Releases, { name, version, jobs }: Release): Releases {
  const known = releases.find((release) => release.name === name);
  const versions = [...new Set([...(known?.versions ?? []), version])];
  const grown = { name, versions, jobs: new Map(known?.jobs).set(version, jobs) };
  return known ? releases.map((release) => (release === known ? grown : release)) : [...releases, grown];
}
