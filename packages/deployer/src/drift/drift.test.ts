import { expect, test } from "vitest";
import { type Changes, CLUSTER_TEMPLATE, INVENTORY, PROPERTIES, replaceOp, stateWith } from "../templates/test-kit.ts";
import { findDrift } from "./drift.ts";

const driftAfter = async (changes: Changes, before: Changes = {}) =>
  findDrift(JSON.parse(JSON.stringify(await stateWith(before))), await stateWith({ ...before, ...changes }));

const withStemcell = (version: string, operating_system = "host") => ({
  inventory: { stemcells: [...INVENTORY.stemcells, { name: "howdah-host", operating_system, version }] },
});
const withRelease = (name: string, version: string) => ({
  inventory: { releases: [{ name, versions: [version] }, ...INVENTORY.releases] },
});

test.each<[string, Changes]>([
  ["nothing", {}],
  ["a lower stemcell", withStemcell("1.8")],
  ["an equal stemcell", withStemcell("1.9.0")],
  ["a stemcell of another system", withStemcell("9", "other")],
  ["a new major", withRelease("postgresql-17", "17.1")],
  ["hosts in another order", { inventory: { hosts: INVENTORY.hosts.toReversed() } }],
  ["a comment", { text: `# new\n${CLUSTER_TEMPLATE}` }],
  ["keys in another order", { text: CLUSTER_TEMPLATE.replace(/( +canaries: 1\n)(.*\n)/, "$2$1") }],
  ["a pin to what runs", { ops: replaceOp("/stemcells/0/version", "1.9") }],
])("%s is no drift, and no new version of the template", async (_, changes) => {
  expect(await driftAfter(changes)).toEqual([]);
  expect((await stateWith(changes)).template).toEqual((await stateWith()).template);
});

test("a higher stemcell recreates, unless the manifest asks for another line", async () => {
  expect(await driftAfter(withStemcell("1.10"))).toEqual([
    { type: "stemcell", name: "howdah-host", current_version: "1.9", version: "1.10", impact: "recreate" },
  ]);
  expect(await driftAfter(withStemcell("2.0"), { ops: replaceOp("/stemcells/0/version", "1.latest") })).toEqual([]);
});

test("a release that rises, falls, comes or goes is drift", async () => {
  expect(await driftAfter(withRelease("howdah", "0.2.0"))).toEqual([
    { type: "release", name: "howdah", current_version: "0.1.0", version: "0.2.0", impact: "restart" },
  ]);
  expect(await driftAfter({ ops: replaceOp("/releases/1/version", "15.9") })).toMatchObject([
    { type: "release", current_version: "15.10", version: "15.9" },
  ]);
  const extra = { ...withRelease("extra", "1"), ops: replaceOp("/releases/-", { name: "extra", version: "latest" }) };
  expect((await driftAfter(extra))[0]).toMatchObject({ name: "extra", current_version: null, version: "1" });
  expect((await driftAfter({ ops: "" }, extra))[0]).toMatchObject({ name: "extra", version: null });
});

test.each([
  ["no job", "", "none"],
  ["a job beside the database", replaceOp("/instance_groups/0/jobs/-", { name: "x", release: "extra" }), "reload"],
])("a higher release with %s costs what its jobs do, and nothing when pinned", async (_, job, impact) => {
  const at = (version: string) => replaceOp("/releases/-", { name: "extra", version }) + job;
  const before = withRelease("extra", "1");
  const after = { inventory: { releases: [{ name: "extra", versions: ["1", "2"] }, ...INVENTORY.releases] } };
  expect(await driftAfter(after, { ...before, ops: at("latest") })).toMatchObject([{ type: "release", impact }]);
  expect(await driftAfter(after, { ...before, ops: at("1") })).toEqual([]);
});

test.each([
  ["/update/canaries", 2, "none"],
  ["/instance_groups/name=pg/update?/serial", false, "none"],
  [`${PROPERTIES}/postgresql/config/work_mem?`, "8MB", "reload"],
  [`${PROPERTIES}/postgresql/require_tls`, true, "reload"],
  ["/variables/name=server_tls/options/alternative_names/-", "db.example.com", "reload"],
  [`${PROPERTIES}/postgresql/config/shared_buffers`, "64MB", "restart"],
  [`${PROPERTIES}/postgresql/config`, {}, "restart"],
  [`${PROPERTIES}/postgresql-info-webservice/pg_guard?/lease_ms`, 1000, "reload"],
  ["/instance_groups/name=pg/jobs/-", { name: "extra", release: "howdah" }, "reload"],
  ["/addons?/-", { name: "extra", jobs: [{ name: "extra", release: "howdah" }] }, "reload"],
  ["/instance_groups/name=router/jobs/0/properties/hold_ms?", 5, "reload"],
  ["/instance_groups/name=pg/vm_type", "large", "recreate"],
])("changing %s to %j is template drift with impact %s", async (path, value, impact) => {
  const [update, ...others] = await driftAfter({ ops: replaceOp(path, value) });
  expect(update).toMatchObject({ type: "template", name: "postgresql-cluster", impact });
  expect(update?.version).not.toBe(update?.current_version);
  expect(others).toEqual([]);
});

test("a changed default is no drift for an instance whose parameter overrides it", async () => {
  const text = CLUSTER_TEMPLATE.replace("max_connections: 100", "max_connections: 200");
  expect(await driftAfter({ text }, { config: { max_connections: 50 } })).toEqual([]);
  expect(await driftAfter({ text })).toMatchObject([{ type: "template", impact: "restart" }]);
});
