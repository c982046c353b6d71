import {
  DATABASE_GROUP,
  DATABASE_JOB,
  type DatabaseJobProperties,
  databaseJobProperties,
  describeIssues,
  HowdahError,
} from "@howdah/contracts";
import type { ZodType } from "zod";
import * as z from "zod";
import type { InstanceGroup, Manifest } from "../manifest/schema.ts";

export interface Job<T> {
  group: InstanceGroup;
  properties: T;
}

export function databaseJob(manifest: Manifest): Job<DatabaseJobProperties> {
  return findJob(manifest, DATABASE_GROUP, DATABASE_JOB, databaseJobProperties);
}

/** It needs no variable of the manifest filled in. */
export function firstDatabaseIn(manifest: Manifest): string {
  const named = z.object({ postgresql: databaseJobProperties.shape.postgresql.pick({ database: true }) });
  return findJob(manifest, DATABASE_GROUP, DATABASE_JOB, named).properties.postgresql.database;
}

export function findJob<T>(manifest: Manifest, groupName: string, jobName: string, schema: ZodType<T>): Job<T> {
  const group = manifest.instance_groups.find(({ name }) => name === groupName);
  const job = group?.jobs.find(({ name }) => name === jobName);
  if (!group || !job) throw invalidManifest(`It needs an instance group ${groupName} with the job ${jobName}.`);
  const parsed = schema.safeParse(job.properties ?? {});
  if (!parsed.success) throw invalidManifest(`In the properties of ${jobName}, ${describeIssues(parsed.error)}.`);
  return { group, properties: parsed.data };
}

export function invalidManifest(cause: string): HowdahError {
  return new HowdahError("invalid", "InvalidManifest", `The manifest cannot be deployed. ${cause}`, {
    hint: "Correct the template or its ops files.",
  });
}
