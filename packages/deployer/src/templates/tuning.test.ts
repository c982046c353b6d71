import { expect, test } from "vitest";
import { CLUSTER_TEMPLATE, PROPERTIES, replaceOp, stateWith } from "./test-kit.ts";

const size = { memory_mb: 4096, cpus: 2, disk_mb: 51_200, vm_type: "m5", disk_type: "50G" };
const inventory = { postgres: [{ major: 15, extensions: ["pg_stat_statements"] }] };
const preload = ["pg_stat_statements"];

const groupWith = async (changes) => (await stateWith(changes)).manifest.instance_groups[0];
const configWith = async (changes) => (await groupWith(changes)).jobs[0].properties.postgresql.config;
const setting = (name, value) => replaceOp(`${PROPERTIES}/postgresql/config/${name}?`, value);

test("a size is the VM, the disk, the limits and the parachute's measure, whatever the template gives", async () => {
  const text = CLUSTER_TEMPLATE.replace(/persistent_disk_type: .*/, "persistent_disk: 1024");
  const group = await groupWith({ text, size, plan: { nodes: 3, vm_type: "old", limits: { memory_mb: 512 } } });
  expect(group).toMatchObject({ vm_type: "m5", persistent_disk_type: "50G" });
  expect(group).not.toHaveProperty("persistent_disk");
  expect(group.jobs[0].properties).toMatchObject({
    postgresql: { limits: { memory_mb: 4096, cpus: 2 } },
    "postgresql-info-webservice": { parachute: { disk_size_mb: 51_200, max_disk_threshold: 80 } },
  });
});

test("an ops file wins over the size", async () => {
  const ops = replaceOp("/instance_groups/name=pg/vm_type", "special");
  expect((await groupWith({ size, ops })).vm_type).toBe("special");
});

test("a default gives way to a parameter, the template and an ops file, however that spells it", async () => {
  const defaults = { timezone: "UTC", max_connections: 7, log_lock_waits: true, datestyle: "iso, mdy" };
  const config = await configWith({ defaults, config: { log_lock_waits: false }, ops: setting("TimeZone", "CET") });
  expect(config).toMatchObject({ TimeZone: "CET", max_connections: 100, log_lock_waits: false, datestyle: "iso, mdy" });
  expect(config).not.toHaveProperty("timezone");
});

test.each([
  ["", "pg_stat_statements"],
  ["auto_explain", "auto_explain,pg_stat_statements"],
  ["auto_explain, pg_stat_statements", "auto_explain, pg_stat_statements"],
])("a library joins an ops file's %j", async (given, loaded) => {
  const config = await configWith({ preload, inventory, ops: setting("shared_preload_libraries", given) });
  expect(config.shared_preload_libraries).toBe(loaded);
});

test("a library that the installation lacks is not loaded", async () => {
  expect(await configWith({ preload })).not.toHaveProperty("shared_preload_libraries");
});
