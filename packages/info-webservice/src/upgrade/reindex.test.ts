import { expect, test } from "vitest";
import { reindexSettings } from "./reindex.ts";

const GIB = 1024 ** 3;
const config = (pg_ctl_start_opts = {}) => ({
  properties: { "postgresql-info-webservice": { major_upgrade: { reindex: { pg_ctl_start_opts } } } },
});

test("a large machine reindexes with settings that follow its CPUs and half its memory", () => {
  expect(reindexSettings(config(), { cpus: 64, memoryBytes: 256 * GIB })).toEqual({
    max_connections: 256,
    max_worker_processes: 64,
    max_parallel_workers: 64,
    max_parallel_maintenance_workers: 64,
    max_parallel_workers_per_gather: 16,
    maintenance_work_mem: "128MB",
  });
});

test("a small machine gets the least values", () => {
  expect(reindexSettings(config(), { cpus: 2, memoryBytes: GIB / 4 })).toMatchObject({
    max_connections: 128,
    max_parallel_workers_per_gather: 2,
    maintenance_work_mem: "64MB",
  });
});

test("the operator's settings win, and may be any", () => {
  const own = { maintenance_work_mem: "1GB", jit: false };
  expect(reindexSettings(config(own), { cpus: 2, memoryBytes: GIB })).toMatchObject({ ...own, max_connections: 128 });
});
