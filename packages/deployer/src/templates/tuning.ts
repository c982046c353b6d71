// The parts of a blueprint that enter every manifest, whether or not its template knows of them.
import type { Inventory } from "../directors/catalog.ts";
import { editDatabaseJob } from "../manifest/edit-database-job.ts";
import type { Blueprint } from "../state.ts";
import { isMapping } from "../user-files/tree.ts";

const LIBRARIES = "shared_preload_libraries";

/** For a rendered template, before its ops files, which win. */
export function withSizeAndLocale(document: unknown, { size, locale }: Pick<Blueprint, "size" | "locale">): unknown {
  return editDatabaseJob(document, ({ group, postgresql, agent }) => {
    if (locale) postgresql.locale = locale;
    if (!size) return;
    group.vm_type = size.vm_type;
    group.persistent_disk_type = size.disk_type;
    // BOSH refuses a group that gives its VM or its disk in two ways.
    delete group.vm_resources;
    delete group.persistent_disk;
    delete group.persistent_disk_pool;
    postgresql.limits = { memory_mb: size.memory_mb, cpus: size.cpus };
    agent.parachute = { ...(isMapping(agent.parachute) && agent.parachute), disk_size_mb: size.disk_mb };
  });
}

/** After the ops files: a default gives way to any other value, and a library joins those that are there. */
export function withDefaultsAndLibraries(
  document: unknown,
  { major, defaults = {}, preload = [] }: Pick<Blueprint, "major" | "defaults" | "preload">,
  { postgres }: Inventory,
): unknown {
  // PostgreSQL does not start with a library that it lacks, as where contrib is a package of its own.
  const installed = postgres.find((each) => each.major === major)?.extensions ?? [];
  const libraries = preload.filter((name) => installed.includes(name));
  if (libraries.length + Object.keys(defaults).length === 0) return document;
  return editDatabaseJob(document, ({ postgresql }) => {
    postgresql.config ??= {};
    const { config } = postgresql;
    if (!isMapping(config)) return;
    const spelt = (name: string): string => Object.keys(config).findLast((key) => key.toLowerCase() === name) ?? name;
    for (const [name, value] of Object.entries(defaults)) config[spelt(name)] ??= value;
    const given = String(config[spelt(LIBRARIES)] ?? "").trim();
    const loaded = given.split(",").map((name) => name.replace(/[\s"]|\$libdir\//g, ""));
    const missing = libraries.filter((name) => !loaded.includes(name));
    if (missing.length > 0) config[spelt(LIBRARIES)] = [given, ...missing].filter(Boolean).join(",");
  });
}
