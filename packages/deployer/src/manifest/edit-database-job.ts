import { DATABASE_GROUP, DATABASE_JOB } from "@howdah/contracts";
import { isMapping, type Mapping } from "../user-files/tree.ts";

interface DatabaseParts {
  group: Mapping;
  /** The two halves of the job's properties. */
  postgresql: Mapping;
  agent: Mapping;
}

/** Edits a copy. A document without these parts stays as it is. */
export function editDatabaseJob<T>(document: T, edit: (parts: DatabaseParts) => void): T {
  const copy = structuredClone(document);
  const parts = findDatabaseJob(copy);
  if (parts) edit(parts);
  return copy;
}

/** The document may be of any shape, since it is checked later. */
function findDatabaseJob(document: unknown): DatabaseParts | null {
  const named = (list: unknown, name: string): Mapping | undefined =>
    Array.isArray(list) ? list.filter(isMapping).find((item) => item.name === name) : undefined;
  const group = named(isMapping(document) && document.instance_groups, DATABASE_GROUP);
  const properties = named(group?.jobs, DATABASE_JOB)?.properties;
  if (!group || !isMapping(properties)) return null;
  const { postgresql, "postgresql-info-webservice": agent } = properties;
  return isMapping(postgresql) && isMapping(agent) ? { group, postgresql, agent } : null;
}
