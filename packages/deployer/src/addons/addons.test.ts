import { expect, test } from "vitest";
import { diffStates } from "../drift/diff.ts";
import { digestState, findDrift } from "../drift/drift.ts";
import { withRelease } from "../releases/inventory.ts";
import { deployableOf, ensureSecrets } from "../secrets/ensure.ts";
import { desiredStates } from "../templates/desired-state.ts";
import { readLibrary } from "../templates/library.ts";
import {
  BLUEPRINT,
  type Changes,
  INVENTORY,
  PROPERTIES,
  replaceOp,
  SHIPPED,
  stateWith,
} from "../templates/test-kit.ts";
import { stringifyYaml } from "../user-files/yaml.ts";

const releases = ["1", "2"]
  .map((version) => ({ name: "tools", version, jobs: ["probe", "shipper"] }))
  .reduce(withRelease, INVENTORY.releases);
const job = (name = "probe", properties?: object) => ({ name, release: "tools", properties });
const config = (addon: object = {}, rest: object = {}) => ({
  releases: [{ name: "tools", version: "1" }],
  addons: [{ name: "watch", jobs: [job()], ...addon }],
  ...rest,
});
const inventoryOf = (configs: Record<string, object | string>) => ({
  releases,
  runtimeConfigs: Object.entries(configs).map(([name, given]) => {
    const content = typeof given === "string" ? given : stringifyYaml(given);
    return { name, version: String(content.length), content };
  }),
});
const stateOf = (configs: Record<string, object | string>, changes: Changes = {}) =>
  stateWith({ ...changes, inventory: { ...inventoryOf(configs), ...changes.inventory } });
const stored = async (configs) => JSON.parse(JSON.stringify(await stateOf(configs)));

const BOTH = ["pg", "router"];
const DATABASE = { name: "postgresql-ha", release: "howdah" };

test.each([
  [{}, BOTH],
  [{ include: null, exclude: {} }, BOTH],
  [{ include: { deployments: [] }, exclude: { jobs: [] } }, BOTH],
  [{ include: { deployments: ["blog", "shop"] } }, BOTH],
  [{ include: { deployments: ["sho"] } }, []],
  [{ exclude: { deployments: ["shop"] } }, []],
  [{ include: { instance_groups: ["pg"] } }, ["pg"]],
  [{ include: { jobs: [DATABASE] } }, ["pg"]],
  [{ include: { jobs: [{ ...DATABASE, release: "other" }] } }, []],
  [{ exclude: { jobs: [DATABASE] } }, ["router"]],
  [{ include: { stemcell: [{ os: "host" }], networks: ["default"], azs: ["z9", "z2"] } }, BOTH],
  [{ include: { stemcell: [{ os: "ubuntu-noble" }] } }, []],
  [{ include: { instance_groups: ["pg"], azs: ["z9"] } }, []],
  [{ exclude: { instance_groups: ["pg"], azs: ["z9"] } }, BOTH],
  [{ include: { deployments: ["shop"] }, exclude: { instance_groups: ["router"] } }, ["pg"]],
  [{ include: { teams: ["ops"] } }, []],
  [{ exclude: { teams: ["ops"] } }, BOTH],
  [{ include: { lifecycle: "errand" } }, []],
  [{ include: { lifecycle: "service" } }, BOTH],
])("the rules %j place an addon on %j", async (rules, groups) => {
  const state = await stateOf({ a: config(rules) });
  expect(state.runtimeConfigs.flatMap(({ jobs }) => jobs.map(({ group }) => group))).toEqual(groups);
  expect(findDrift(await stored({}), state)).toHaveLength(Math.min(groups.length, 1));
});

test("a group that has no machine takes no addon", async () => {
  const changes = { inventory: { groupsWithoutAddons: ["router"] } };
  expect((await stateOf({ a: config({ exclude: { jobs: [DATABASE] } }) }, changes)).runtimeConfigs).toEqual([]);
});

test("instances that share a rendering do not share an addon that names one of them", async () => {
  const inventory = { ...INVENTORY, ...inventoryOf({ a: config({ include: { deployments: ["b"] } }) }) };
  const desired = desiredStates(await readLibrary([SHIPPED]), inventory);
  const counts = ["a", "b", "c"].map((deployment) => desired({ ...BLUEPRINT, deployment }).runtimeConfigs.length);
  expect(counts).toEqual([0, 1, 0]);
});

const missing = { name: "other", jobs: [job("shipper")], include: { azs: ["z9"] } };

test.each([
  ["a comment", { a: `# new\n${stringifyYaml(config())}` }],
  ["a new name for the addon", { a: config({ name: "renamed" }) }],
  ["a new name for the config", { b: config() }],
  ["a rule that still matches", { a: config({ include: { azs: ["z1"] } }) }],
  ["an addon that misses", { a: config({}, { addons: [...config().addons, missing] }) }],
  ["a variable that nothing uses", { a: config({}, { variables: [{ name: "x", type: "password" }] }) }],
])("%s is no drift", async (_, configs) => {
  const [before, after] = [await stored({ a: config() }), await stateOf(configs)];
  expect(findDrift(before, after)).toEqual([]);
  expect(digestState(after)).toBe(digestState(before));
  expect(diffStates(before, after)).toEqual([]);
});

test.each([
  ["a property", { a: config({ properties: { port: 1 } }) }, { impact: "reload" }],
  ["a release", { a: config({}, { releases: [{ name: "tools", version: 2 }] }) }, { impact: "reload" }],
  ["a tag", { a: config({}, { tags: { team: "db" } }) }, { impact: "none" }],
  ["a deletion", {}, { impact: "reload", version: null }],
])("%s is drift", async (_, configs, update) => {
  const [before, after] = [await stored({ a: config() }), await stateOf(configs)];
  expect(findDrift(before, after)).toMatchObject([{ type: "runtime_config", name: "a", ...update }]);
  expect(digestState(after)).not.toBe(digestState(before));
});

test.each([
  [{ a: "" }, "is empty"],
  [{ a: "addons: [" }, "The runtime config a, line 1"],
  [{ a: { addon: [] } }, 'Unrecognized key: "addon"'],
  [{ a: config({ include: { stemcells: [{ os: "host" }] } }) }, 'Unrecognized key: "stemcells"'],
  [{ a: config({ include: { jobs: [{ name: "x" }] } }) }, "/include/jobs/name=x/release"],
  [
    { a: config({}, { releases: [{ name: "tools", version: "latest" }] }) },
    "line 3: /releases/name=tools/version: must",
  ],
  [{ a: config({}, { releases: [{ name: "tools", version: "3" }] }) }, "has no version 3; it has 1, 2"],
  [{ a: config({}, { releases: [] }) }, "no entry under releases"],
  [{ a: config({ ...missing, jobs: [job("prob")] }) }, "has no such job; it has probe, shipper"],
  [{ a: config({ properties: { key: "((unknown))" } }) }, "((unknown)) has no value"],
  [{ a: config(), b: config() }, "config b does not fit the manifest: /instance_groups/name=pg/jobs/name=probe"],
  [
    { a: config(), b: config({ jobs: [job("shipper")] }, { releases: [{ name: "tools", version: "2" }] }) },
    "needs tools 2, but the deployment has 1",
  ],
  [{ a: { tags: { a: 1 } }, b: { tags: { b: 1 } } }, "Only one runtime config may set tags"],
])("%j is refused", async (configs, message) => {
  await expect(stateOf(configs)).rejects.toThrow(message);
});

test("a config's variables are generated for the instance, and its state keeps only their names", async () => {
  const variables = [{ name: "probe_key", type: "password" }];
  const equipped = await ensureSecrets(
    await stateOf({ a: config({ properties: { key: "((probe_key))" } }, { variables }) }),
    null,
  );
  expect(equipped.secrets.probe_key).toMatch(/^\w{32}$/);
  expect(deployableOf(equipped).runtimeConfigs[0].jobs[0].job.properties).toEqual({ key: equipped.secrets.probe_key });
  expect(JSON.stringify(equipped.state)).not.toContain(equipped.secrets.probe_key);
});

test("the diff shows each change under its parents, and a changed secret only as changed", async () => {
  const at = (token: string) => ({ a: config({ include: { instance_groups: ["pg"] }, properties: { token } }) });
  const ops = replaceOp(`${PROPERTIES}/postgresql/config/shared_buffers`, "64MB");
  expect(diffStates(await stored(at("old-secret")), await stateOf(at("new-secret"), { ops }))).toEqual([
    "  instance_groups:",
    "    - name: pg",
    "      jobs:",
    "        - name: postgresql-ha",
    "          properties:",
    "            postgresql:",
    "              config:",
    "-               shared_buffers: 32MB",
    "+               shared_buffers: 64MB",
    "        - name: probe",
    "          properties:",
    "-           token: <redacted>",
    "+           token: <redacted>",
  ]);
  const added = diffStates(await stored({}), await stateOf(at("new-secret"))).join("\n");
  expect(added).toMatch(/^\+ +- name: probe$/m);
  expect(added).not.toContain("new-secret");
});
