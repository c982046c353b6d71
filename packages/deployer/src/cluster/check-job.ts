import { createSecureContext } from "node:tls";
import { DATABASE_GROUP, type DatabaseJobProperties, findGuardedSetting, NODES_PER_SITE } from "@howdah/contracts";
import { invalidManifest, type Job } from "./database-job.ts";

const NODE_COUNTS = [1, 3, 5, 7];

/** Refuses what no node could run, on any Director. */
export function checkDatabaseJob({ group, properties }: Job<DatabaseJobProperties>): void {
  const { config, tls } = properties.postgresql;
  const { sites } = properties["postgresql-info-webservice"];
  if (sites && group.instances !== 2 * NODES_PER_SITE) {
    throw invalidManifest(`With two sites, the group ${DATABASE_GROUP} needs ${2 * NODES_PER_SITE} instances.`);
  }
  if (!sites && !NODE_COUNTS.includes(group.instances)) {
    throw invalidManifest(`The group ${DATABASE_GROUP} needs 1, 3, 5 or 7 instances, so that a majority is clear.`);
  }
  const { pg_guard } = properties["postgresql-info-webservice"];
  checkPolicy(pg_guard, sites ? NODES_PER_SITE : group.instances);
  if (sites) checkPolicy({ ...pg_guard, priorities: pg_guard.priorities.slice(NODES_PER_SITE) }, NODES_PER_SITE);
  const guarded = findGuardedSetting(config);
  if (guarded) throw invalidManifest(`postgresql.config may not set ${guarded}: the agent decides it.`);
  if (config.wal_level === "minimal") throw invalidManifest("Replication needs a wal_level of replica or logical.");
  try {
    createSecureContext({ cert: tls.certificate, key: tls.private_key });
  } catch {
    throw invalidManifest("postgresql.tls does not hold a certificate and its private key, both as PEM.");
  }
}

/** One node has no failover, so the same ops file may serve every plan. */
function checkPolicy(guard: DatabaseJobProperties["postgresql-info-webservice"]["pg_guard"], nodes: number): void {
  if (nodes === 1) return;
  if (guard.priorities.slice(0, nodes).filter((priority) => priority === 0).length === nodes) {
    throw invalidManifest(
      "pg_guard.priorities gives every node priority 0, in the cluster or in one site, so none could serve as the primary.",
    );
  }
  if (guard.minimum_standbys >= nodes) {
    throw invalidManifest(
      `pg_guard.minimum_standbys is ${guard.minimum_standbys}, but ${nodes} nodes have ${nodes - 1}.`,
    );
  }
}
