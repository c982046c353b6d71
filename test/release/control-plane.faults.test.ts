// The shipped manifest's jobs, from compiled packages, against the fake Director and a fake Cloud Controller.
import { mkdir, readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createFetch } from "../../packages/broker/src/api/access/cloud-foundry/transport.ts";
import { settings } from "../../packages/cli/src/settings/schema.ts";
import { findFreePorts } from "../../packages/host/src/index.ts";
import { CLIENT, FakeBosh, SECRET } from "../bosh/fake/index.ts";
import { query } from "../harness/index.ts";
import { startPostgres } from "../harness/servers.ts";
import { privateCertificate } from "../login/certificates.ts";
import { stageReleases } from "./compile.ts";
import { startCloudController } from "./fake-cloud-controller.ts";
import { controlPlaneManifest, HOSTILE, jobOf } from "./manifests.ts";
import { renderJobs } from "./render.ts";
import { canMount, Vm } from "./vm.ts";

const PASSWORD = HOSTILE.replace("\n", " ");

describe.skipIf(!canMount)("the control plane's deployment", { timeout: 400_000 }, () => {
  let releases = null;
  let postgres = null;
  let director = null;
  let controller = null;
  let manifest = null;
  let brokerVm = null;
  let errandVm = null;
  let variables = null;
  let url = null;

  async function manifestWith(ops, changes = {}) {
    const file = join(releases.folder, "vars.yml");
    await writeFile(file, JSON.stringify({ ...variables, ...changes }));
    const text = JSON.stringify(await controlPlaneManifest(ops, file));
    const filled = JSON.parse(text.replaceAll(':7432"', `:${new URL(url).port}"`));
    Object.assign(jobOf(filled, "broker").properties, { host: "127.0.0.1", port: Number(new URL(url).port) });
    jobOf(filled, "register-broker").properties.cf.ca = controller.ca;
    return filled;
  }

  async function install(vm, { instance_groups }, group) {
    const jobs = instance_groups.find(({ name }) => name === group).jobs.filter(({ name }) => name !== "bpm");
    const requests = jobs.map((job) => ({ job }));
    await vm.install(await renderJobs(requests, releases.folderOf));
  }

  async function readCatalog({ username, password }) {
    const authorization = `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
    const headers = { authorization, "x-broker-api-version": "2.17" };
    const answer = await createFetch({ ca: variables.broker_tls.ca })(`${url}/v2/catalog`, { headers });
    return { status: answer.status, body: await answer.json() };
  }

  beforeAll(async () => {
    releases = await stageReleases();
    postgres = await startPostgres(releases.folder);
    director = await FakeBosh.start({ auth: "uaa" });
    controller = await startCloudController({ clientSecret: HOSTILE, readCatalog });
    url = `https://127.0.0.1:${(await findFreePorts("127.0.0.1", 1))[0]}`;
    variables = {
      public_host: "127.0.0.1",
      database_url: postgres.url,
      director_url: director.url,
      director_client: CLIENT,
      director_client_secret: SECRET,
      director_ca: director.ca,
      cf_api_url: controller.url,
      cf_client: "registrar",
      cf_client_secret: HOSTILE,
      encryption_key: "k".repeat(64),
      broker_password: `platform ${PASSWORD}`,
      operator_password: `operator ${PASSWORD}`,
      broker_tls: await privateCertificate("broker.howdah.internal", "127.0.0.1"),
    };
    manifest = await manifestWith(["allow-blocking", "add-force-updater"]);
    const hosts = ["127.0.0.1 broker.howdah.internal"];
    [brokerVm, errandVm] = ["broker", "errands"].map(
      (name) => new Vm(join(releases.folder, name), releases, { hosts }),
    );
  });

  afterAll(async () => {
    await brokerVm?.kill();
    director?.close();
    controller?.close();
    await postgres?.stop();
    await releases?.dispose();
  });

  test("the broker serves once post-start returns", async () => {
    await install(brokerVm, manifest, "broker");
    await brokerVm.start();
    await brokerVm.hook("post-start");
    expect(await readCatalog({ username: "broker", password: variables.broker_password })).toMatchObject({
      status: 200,
    });
    expect(JSON.parse(brokerVm.jobs[0].files["config/settings.json"]).maintenance).toEqual({ allow_blocking: true });
  });

  test("the errands reach it, and its worker", async () => {
    await install(errandVm, manifest, "errands");
    const names = ["deployment-updater", "force_deployment_updater", "templates-uploader", "orphan-deployments"];
    const ran = await Promise.all(names.map((name) => errandVm.script(name, "run")));
    expect(ran.filter(({ code }) => code !== 0)).toEqual([]);
    expect(ran[2].stdout).toContain("postgresql-cluster");
    expect(JSON.parse(ran[3].stdout)).toEqual([]);
    const runs = await query(postgres.url, "select errand from errand_runs order by errand");
    expect(runs.map(({ errand }) => errand)).toEqual(names.slice(0, 2));
  });

  test("register-broker registers it, and later leaves a plan that was restricted alone", async () => {
    expect(await errandVm.script("register-broker", "run")).toMatchObject({ code: 0 });
    expect(controller.brokers).toMatchObject([{ name: "howdah", url }]);
    expect(controller.plans.map(({ visibility_type }) => visibility_type)).toEqual(Array(4).fill("public"));

    controller.plans[0].visibility_type = "organization";
    expect(await errandVm.script("register-broker", "run")).toMatchObject({ stdout: "Updated the broker howdah.\n" });
    expect(controller.plans[0].visibility_type).toBe("organization");
  });

  test.each([
    ["cf_client_secret", "refused the login (HTTP 401)"],
    ["broker_password", "Authentication with the service broker failed"],
  ])("register-broker with a wrong %s fails, and says why", async (name, cause) => {
    await install(errandVm, await manifestWith([], { [name]: "not-the-right-one" }), "errands");
    const { code, stderr } = await errandVm.script("register-broker", "run");
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(cause) });
    expect(stderr).not.toContain("not-the-right-one");
  });

  test("both of the broker's processes end when they are asked to", async () => {
    expect(await brokerVm.stop()).toEqual([0, 0]);
  });

  test("the other ops files and every authority make settings that Howdah takes", async () => {
    const s3 = ["endpoint", "region", "bucket", "access_key_id", "secret_access_key"].map((key) => [`s3_${key}`, key]);
    const full = await manifestWith(["use-redis", "back-up-to-s3", "set-stemcell-os"], {
      stemcell_os: "ubuntu-jammy",
      redis_url: "rediss://redis",
      ...Object.fromEntries(s3),
    });
    const job = jobOf(full, "broker");
    const authorities = ["database", "redis", "config_server", "cloud_foundry", "backups"];
    for (const name of authorities) job.properties.ca[name] = name;
    job.properties.cloud_foundry = { api_url: "https://api.example.com" };
    const [{ files }] = await renderJobs([{ job }]);
    const parsed = settings.parse(JSON.parse(files["config/settings.json"]));
    const named = JSON.stringify(parsed).match(/config\/[\w-]+-ca\.pem/g);
    expect(named.map((file) => files[file].trim()).sort()).toEqual([...authorities, director.ca.trim()].sort());
    expect(parsed.backups.enabled).toBe(true);
    expect([full.stemcells[0].os, parsed.director.stemcell_os]).toEqual(["ubuntu-jammy", "ubuntu-jammy"]);
  });

  test("the blob script names each release's version, and leaves nothing behind when it refuses", async () => {
    expect(releases.commands).toMatch(/postgresql-\d+' --version \d+\.\d+ .*\n.*howdah' --version \d/);
    await mkdir(join(releases.folder, "empty"));
    const before = await readdir(releases.folder);
    const refused = await releases.addBlobs("--out", "again", ...releases.blobs, "--postgresql", "empty");
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("empty needs one .deb") });
    expect(await readdir(releases.folder)).toEqual(before);
  });
});
