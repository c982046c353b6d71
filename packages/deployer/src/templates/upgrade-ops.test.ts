// The ops files of a9s's manual on major upgrades, which operators bring along.
import { expect, test } from "vitest";
import { databaseJob } from "../cluster/database-job.ts";
import { assertCanBecome, assertCanUpgrade } from "../drift/fixed-parts.ts";
import { type Changes, PROPERTIES, replaceOp, stateWith } from "./test-kit.ts";

const OPS = `
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/pg_guard?/unblock_bootstrap_major_upgrade?
  value: true
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/major_upgrade?/reindex?/enabled?
  value: false
- type: replace
  path: /instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/major_upgrade?/reindex?/pg_ctl_start_opts?
  value:
    max_connections: 128
    max_worker_processes: 64
    max_parallel_workers: 64
    max_parallel_maintenance_workers: 64
    max_parallel_workers_per_gather: 4
    maintenance_work_mem: 128MB
`;

const agentWith = async (changes: Changes) =>
  databaseJob((await stateWith(changes)).manifest).properties["postgresql-info-webservice"];

test.each([
  ["postgresql-cluster", 3],
  ["postgresql-single", 1],
])("the three apply to %s as written, and reach the agent", async (template, nodes) => {
  expect(await agentWith({ template, plan: { nodes } })).toMatchObject({
    pg_guard: { unblock_bootstrap_major_upgrade: false },
    major_upgrade: { reindex: { enabled: true } },
  });
  const { pg_guard, major_upgrade } = await agentWith({ template, plan: { nodes }, ops: OPS });
  expect(pg_guard.unblock_bootstrap_major_upgrade).toBe(true);
  expect(major_upgrade.reindex.enabled).toBe(false);
  expect(major_upgrade.reindex.pg_ctl_start_opts).toMatchObject({
    max_connections: 128,
    maintenance_work_mem: "128MB",
  });
});

test("only an upgrade changes the major, and it changes no other fixed part", async () => {
  const releases = [
    { name: "howdah", versions: ["0.1.0"] },
    { name: "postgresql-17", versions: ["17.2"] },
  ];
  const next = { major: 17, inventory: { releases } };
  const [old, upgraded] = [await stateWith(), await stateWith(next)];
  const renamed = await stateWith({ ...next, ops: replaceOp(`${PROPERTIES}/postgresql/database`, "other") });

  expect(() => assertCanBecome(old, upgraded)).toThrow("major version cannot change");
  assertCanUpgrade(old, upgraded, 17);
  expect(() => assertCanUpgrade(old, old, 17)).toThrow("does not follow the version parameter");
  expect(() => assertCanUpgrade(old, renamed, 17)).toThrow("database's name cannot change");
});
