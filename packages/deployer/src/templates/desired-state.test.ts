import { describe, expect, test, vi } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { type DeploymentState, deploymentState } from "../state.ts";
import { desiredStates } from "./desired-state.ts";
import { readLibrary } from "./library.ts";
import { BLUEPRINT, CLUSTER_TEMPLATE, INVENTORY, PROPERTIES, replaceOp, SHIPPED, stateWith } from "./test-kit.ts";

const propertiesOf = (state: DeploymentState) => state.manifest.instance_groups[0]?.jobs[0]?.properties;
const lineOf = (text: string) => CLUSTER_TEMPLATE.split("\n").findIndex((line) => line.includes(text)) + 1;

describe.each([
  ["postgresql-single", 1],
  ["postgresql-cluster", 5],
])("%s", (template, nodes) => {
  test("renders the plan's nodes and a router, with versions pinned and parameters over defaults", async () => {
    const config = { max_connections: 50, work_mem: "8MB" };
    const state = await stateWith({ template, plan: { nodes }, config, requireTls: true });
    expect(state.manifest).toMatchObject({
      name: "shop",
      stemcells: [{ os: "host", version: "1.9" }],
      releases: [
        { name: "howdah", version: "0.1.0" },
        { name: "postgresql-15", version: "15.10" },
      ],
      instance_groups: [
        { name: "pg", instances: nodes },
        { name: "router", instances: 1 },
      ],
    });
    expect(propertiesOf(state)).toMatchObject({
      postgresql: { version: 15, require_tls: true, config, replication_password: "((replication_password))" },
    });
    expect(deploymentState.parse(JSON.parse(JSON.stringify(state)))).toEqual(state);
    expect(JSON.stringify(state)).not.toMatch(/[\uE000-\uE002]/);
  });

  test("takes the shipped ops file, and those written for a9s", async () => {
    const agent = `${PROPERTIES}/postgresql-info-webservice`;
    const ops =
      replaceOp(`${agent}/pg_guard?/unblock_bootstrap_major_upgrade?`, true) +
      replaceOp(`${agent}/major_upgrade?/reindex?/enabled?`, false) +
      replaceOp(`${agent}/major_upgrade?/reindex?/pg_ctl_start_opts?`, { max_connections: 128 });
    const state = await stateWith({ template, ops, opsFiles: ["change.yml", "log-slow-queries"] });
    expect(propertiesOf(state)).toMatchObject({
      postgresql: { config: { max_connections: 100, log_min_duration_statement: "1s" } },
      "postgresql-info-webservice": {
        pg_guard: { unblock_bootstrap_major_upgrade: true },
        major_upgrade: { reindex: { enabled: false, pg_ctl_start_opts: { max_connections: 128 } } },
      },
    });
  });
});

test.each([
  ["name: {{deployment}}", "name: fixed", "/name: must be {{deployment}}"],
  ["{{plan.nodes}}", "three", "/instance_groups/name=pg/instances: Invalid input"],
  ["{{plan.nodes}}", "0", "/instance_groups/name=pg/instances: must be 1 or more"],
  ["stemcell: default", "stemcell: other", "/instance_groups/name=pg/stemcell: no entry under stemcells"],
  ["release: howdah", "release: other", "/instance_groups/name=pg/jobs/name=postgresql-ha/release: no entry"],
  [
    "version: latest",
    "version: 2.latest",
    "/stemcells/0/version: the stemcell host has no version 2.latest; it has 1.9",
  ],
  ["((agent_password))", "((typo))", `${PROPERTIES}/postgresql-info-webservice/password: ((typo)) is not declared`],
  ["((agent_password))", "short", `${PROPERTIES}/postgresql-info-webservice/password: needs 16`],
  ["((server_tls.ca))", "((server_tls.cert))", `${PROPERTIES}/postgresql/tls/ca: ((server_tls.cert)) asks for "cert"`],
  ["min_wal_size:", "min wal size:", `${PROPERTIES}/postgresql/config/min wal size: not a PostgreSQL setting`],
  ["type: password", "type: ssh", "/variables/name=replication_password/type: must be password or certificate"],
  [" ca: ca", " ca: other", "/variables/name=server_tls/options/ca: must name a certificate above it"],
])("changing %s to %s is refused with the template's line", async (from, to, problem) => {
  const text = CLUSTER_TEMPLATE.replace(from, to);
  const ops = replaceOp("/update/canaries", 2);
  await expect(stateWith({ text, ops, config: { work_mem: "1MB", jit: false } })).rejects.toMatchObject({
    kind: "invalid",
    message: expect.stringContaining(`postgresql-cluster.yml.hbs, line ${lineOf(from)}: ${problem}`),
  });
});

test("a problem that an ops file brings about names that operation", async () => {
  const fine = replaceOp("/update/canaries", 2);
  const broken = replaceOp(`${PROPERTIES}/postgresql-info-webservice/pg_guard?/lease_ms`, 1);
  await expect(stateWith({ ops: fine + broken + fine })).rejects.toThrow(/change.yml, line 4: .*lease_ms: Too small/);
  await expect(stateWith({ ops: fine + replaceOp("/nope", 1) })).rejects.toThrow(/change.yml, line 4: cannot replace/);
});

test("what is missing is named", async () => {
  await expect(stateWith({ major: 99 })).rejects.toThrow("the Director has no release postgresql-99");
  await expect(stateWith({ template: "../x" })).rejects.toThrow('There is no template named "../x"');
  await expect(stateWith({ opsFiles: ["x"] })).rejects.toThrow('There is no ops file named "x"');
  await expect(stateWith({ text: "" })).rejects.toThrow("line 1: the manifest: is empty");
  await expect(readLibrary([`${SHIPPED}/nope`])).rejects.toThrow("nope cannot be read (ENOENT)");
});

test("a broken file troubles only the plans that use it", async () => {
  const library = await readLibrary([folderWith({ "a.hbs": "{{", "b.yml": Buffer.from([0x61, 0xe9]) }), SHIPPED]);
  const desiredState = desiredStates(library, INVENTORY);
  expect(desiredState(BLUEPRINT).manifest.name).toBe("shop");
  expect(() => desiredState({ ...BLUEPRINT, template: "a" })).toThrow("a.hbs, line 1");
  expect(() => desiredState({ ...BLUEPRINT, template: "b" })).toThrow("b.yml, line 1: this is not UTF-8");
});

test("instances with equal inputs share one rendering, but no data", async () => {
  const library = await readLibrary([SHIPPED]);
  const template = vi.fn(library.template("postgresql-cluster"));
  const desiredState = desiredStates({ ...library, template: () => template }, INVENTORY);
  desiredState(BLUEPRINT).manifest.instance_groups.length = 0;
  const other = desiredState({ ...BLUEPRINT, deployment: "other" });
  expect(template).toHaveBeenCalledTimes(1);
  expect(other).toEqual(await stateWith({ deployment: "other" }));
  expect(other.manifest.variables?.[2]?.options?.common_name).toBe("other");
});
