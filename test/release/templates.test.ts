import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { agentConfig, BOSH_PORTS, boshNodeId, databaseJobProperties } from "../../packages/contracts/src/index.ts";
import { runToEnd } from "../harness/index.ts";
import { linkInstances } from "./deployment.ts";
import { HOSTILE, instanceManifests, jobOf } from "./manifests.ts";
import { RELEASE, renderJobs } from "./render.ts";

const manifestFor = await instanceManifests(17);

async function renderNode(change = (_properties) => {}, nodes = linkInstances(3)) {
  const job = jobOf(manifestFor({ nodes: 3 }), "postgresql-ha");
  change(job.properties);
  const [{ files }] = await renderJobs([{ job, spec: nodes.at(-1), links: { nodes } }]);
  return { files, config: agentConfig.parse(JSON.parse(files["config/agent.json"])) };
}

test("a node's config has the ids and ports that the Director expects, with gaps in the indexes too", async () => {
  const { config } = await renderNode(undefined, linkInstances(5).slice(2));
  expect(config).toMatchObject({ node_id: boshNodeId(4), founder_id: boshNodeId(2), info_port: BOSH_PORTS.info });
  expect(config.members.map(({ id, port, router_port, peer_port }) => [id, port, router_port, peer_port])).toEqual(
    [2, 3, 4].map((index) => [boshNodeId(index), BOSH_PORTS.direct, BOSH_PORTS.postgres, BOSH_PORTS.peer]),
  );
  expect(config.router).toMatchObject({ read_port: BOSH_PORTS.read, own_names: expect.arrayContaining(["q-i4s4"]) });
});

test("the agent gives up on a clean shutdown before bpm gives up on the agent", async () => {
  const BPM_STOP_TIMEOUT_MS = 15_000;
  expect((await renderNode()).config.shutdown_grace_ms).toBeLessThan(BPM_STOP_TIMEOUT_MS);
});

test("the job's spec declares every property that the agent reads", async () => {
  const { properties } = parse(await readFile(join(RELEASE, "jobs/postgresql-ha/spec"), "utf8"));
  const declared = Object.keys(properties).map((name) => name.split(".").slice(0, 2).join("."));
  const read = Object.entries(databaseJobProperties.shape).flatMap(([section, { shape }]) =>
    Object.keys(shape).map((key) => `${section}.${key}`),
  );
  expect(read.filter((name) => !declared.includes(name))).toEqual([]);
});

test("settings below the guard, the major upgrade and notifications reach the agent", async () => {
  const given = {
    pg_guard: { unblock_bootstrap_major_upgrade: true },
    major_upgrade: { reindex: { enabled: false, all: true } },
    notifications: { channels: [{ name: "pager", type: "script", command: ["/bin/page", "<%= dba %>"] }] },
  };
  const { config } = await renderNode((properties) => Object.assign(properties["postgresql-info-webservice"], given));
  expect(config.properties["postgresql-info-webservice"]).toMatchObject(given);
});

test("any text reaches the agent as it was given, and the repository's authority as a file", async () => {
  const line = HOSTILE.replace("\n", "");
  const repository = {
    type: "s3",
    bucket: line,
    endpoint: "s3",
    region: "r",
    access_key_id: "a",
    secret_access_key: line,
  };
  const { config, files } = await renderNode(({ postgresql }) => {
    postgresql.config.application_name = line;
    Object.assign(postgresql, { backup: { repository, deployment: "shop", passphrase: line }, backup_ca: HOSTILE });
  });
  expect(config.properties.postgresql).toMatchObject({
    config: { application_name: line },
    backup: { repository: { ...repository, ca_file: "/var/vcap/jobs/postgresql-ha/config/backup-ca.pem" } },
  });
  expect(files["config/backup-ca.pem"]).toBe(`${HOSTILE}\n`);
});

test("what would become part of a path or a script, and an even number of nodes, are refused", async () => {
  await expect(renderNode(({ postgresql }) => (postgresql.version = "17/../x"))).rejects.toThrow("a whole number");
  await expect(
    renderNode((properties) => (properties["postgresql-info-webservice"].hook_timeout_seconds = "1; true")),
  ).rejects.toThrow("hook_timeout_seconds must be a whole number");
  await expect(renderNode(undefined, linkInstances(2))).rejects.toThrow("1, 3, 5 or 7 instances");
});

test("an updater's properties stay one word each in its script", async () => {
  const properties = {
    service_broker: { api_endpoint: "https://broker", password: HOSTILE },
    strategy: { type: "recreate", update: { force_update: true, max_in_parallel: 4, org: HOSTILE } },
  };
  const [{ files }] = await renderJobs([{ job: { name: "deployment-updater", properties } }]);
  const script = `${files["config/login.sh"]}${files["config/rollout.sh"]}printf '%s\\0' "$HOWDAH_PASSWORD" $errand "\${options[@]}"`;
  expect((await runToEnd("bash", ["-eu"], { input: script })).stdout.split("\0").slice(0, 6)).toEqual([
    HOSTILE,
    "force_deployment_updater",
    "--strategy=recreate",
    "--instance-type=outdated",
    "--max-in-parallel=4",
    `--org=${HOSTILE}`,
  ]);

  properties.strategy.update.force_update = "false";
  await expect(renderJobs([{ job: { name: "deployment-updater", properties } }])).rejects.toThrow(
    "force_update must be one of true, false",
  );
});

test("every job lists exactly its templates, and only packages that exist", async () => {
  const packages = await readdir(join(RELEASE, "packages"));
  for (const job of await readdir(join(RELEASE, "jobs"))) {
    const spec = parse(await readFile(join(RELEASE, "jobs", job, "spec"), "utf8"));
    expect(spec.name).toBe(job);
    expect(Object.keys(spec.templates).sort()).toEqual(
      (await readdir(join(RELEASE, "jobs", job, "templates")).catch(() => [])).sort(),
    );
    expect(packages).toEqual(expect.arrayContaining(spec.packages));
  }
});
