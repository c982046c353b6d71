import {
  DATABASE_GROUP,
  DATABASE_JOB,
  databaseJobProperties,
  HAPROXY_JOB,
  HowdahError,
  haproxyJobProperties,
  PGBOUNCER_JOB,
  pgbouncerJobProperties,
  ROUTER_GROUP,
  ROUTER_JOB,
  routerJobProperties,
} from "@howdah/contracts";
import { readDeclarations } from "../secrets/declarations.ts";
import { isMapping, type Mapping } from "../user-files/tree.ts";
import { ManifestProblem, type Path, parseAt, Undeclared } from "./problem.ts";
import { type InstanceGroup, type Manifest, manifest as manifestSchema } from "./schema.ts";
import { fillVariables } from "./variables.ts";

const SAMPLE_PASSWORD = "x".repeat(32);
const SAMPLE_CERTIFICATE = { ca: "", certificate: "", private_key: "" };

/** Throws a `ManifestProblem` for the first thing that no Director could run. */
export function validateManifest(document: unknown): Manifest {
  const manifest = parseAt(manifestSchema, document, []);
  requireUnique(manifest.stemcells, "alias", ["stemcells"]);
  requireUnique(manifest.releases, "name", ["releases"]);
  requireUnique(manifest.instance_groups, "name", ["instance_groups"]);
  requireUnique(manifest.variables ?? [], "name", ["variables"]);
  requireDatabase(manifest);
  for (const [index, addon] of (manifest.addons ?? []).entries()) {
    const rule = (["include", "exclude"] as const).find((key) => addon[key]?.deployments?.length);
    if (rule) throw new ManifestProblem(["addons", index, rule, "deployments"], "belongs in a runtime config");
  }

  // Secrets are made later, so values of the same shape stand in for them.
  const samples = Object.fromEntries(
    readDeclarations(manifest).map(({ name, type }) => [
      name,
      type === "password" ? SAMPLE_PASSWORD : SAMPLE_CERTIFICATE,
    ]),
  );
  checkPlaceholders(manifest, samples, []);
  for (const [index, group] of manifest.instance_groups.entries()) {
    checkGroup(manifest, group, samples, ["instance_groups", index]);
  }
  return manifest;
}

export function requireUnique(items: readonly Mapping[], key: string, path: Path): void {
  const seen = new Set<unknown>();
  for (const [index, item] of items.entries()) {
    if (seen.has(item[key])) throw new ManifestProblem([...path, index], `another item has the same ${key}`);
    seen.add(item[key]);
  }
}

function requireDatabase({ instance_groups }: Manifest): void {
  const group = instance_groups.find(({ name }) => name === DATABASE_GROUP);
  if (!group?.jobs.some(({ name }) => name === DATABASE_JOB)) {
    throw new ManifestProblem(["instance_groups"], `needs the group ${DATABASE_GROUP} with the job ${DATABASE_JOB}`);
  }
  if (group.instances === 0) {
    throw new ManifestProblem(["instance_groups", instance_groups.indexOf(group), "instances"], "must be 1 or more");
  }
}

function checkPlaceholders(node: unknown, samples: Mapping, path: PropertyKey[]): void {
  if (typeof node === "string" && node.includes("((")) checkText(node, samples, path);
  if (!Array.isArray(node) && !isMapping(node)) return;
  for (const [key, child] of Array.isArray(node) ? node.entries() : Object.entries(node)) {
    const childPath = [...path, key];
    checkPlaceholders(key, samples, childPath);
    checkPlaceholders(child, samples, childPath);
  }
}

function checkText(text: string, samples: Mapping, path: Path): void {
  try {
    const [missing] = fillVariables(text, samples).missing;
    if (missing) throw new Undeclared(path, missing);
  } catch (error) {
    throw error instanceof HowdahError ? new ManifestProblem(path, error.message.replace(/\.$/, "")) : error;
  }
}

function checkGroup(manifest: Manifest, group: InstanceGroup, samples: Mapping, path: Path): void {
  if (!manifest.stemcells.some(({ alias }) => alias === group.stemcell)) {
    throw new ManifestProblem([...path, "stemcell"], "no entry under stemcells has this alias");
  }
  requireUnique(group.jobs, "name", [...path, "jobs"]);
  for (const [index, job] of group.jobs.entries()) {
    const jobPath = [...path, "jobs", index];
    if (!manifest.releases.some(({ name }) => name === job.release)) {
      throw new ManifestProblem([...jobPath, "release"], "no entry under releases has this name");
    }
    const properties = fillVariables(job.properties ?? {}, samples).document;
    if (job.name === DATABASE_JOB) parseAt(databaseJobProperties, properties, [...jobPath, "properties"]);
    if (job.name === ROUTER_JOB) parseAt(routerJobProperties, properties, [...jobPath, "properties"]);
    // Elsewhere, jobs of these names are other people's.
    if (group.name !== ROUTER_GROUP) continue;
    if (job.name === HAPROXY_JOB) parseAt(haproxyJobProperties, properties, [...jobPath, "properties"]);
    if (job.name === PGBOUNCER_JOB) parseAt(pgbouncerJobProperties, properties, [...jobPath, "properties"]);
  }
}
