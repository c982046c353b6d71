// A real Director, by the `bosh` command and its variables. It gets the releases, a VM with the control database, and the
// control plane from release/manifests. docs/bosh.md says what else it needs.
import { randomBytes } from "node:crypto";
import { cp, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { connect, createServer, Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { parse, stringify } from "yaml";
import * as z from "zod";
import { listen } from "../../packages/host/src/index.ts";
import { query, runToEnd } from "../harness/index.ts";
import { RELEASE } from "../release/render.ts";
import { LARGE } from "./cases.ts";

const BIN = fileURLToPath(new URL("../../bin/howdah", import.meta.url));
const ACCEPTANCE = fileURLToPath(new URL("release", import.meta.url));
const SUPPORT = "acceptance-support";
const BROKER = "/instance_groups/name=broker/jobs/name=broker/properties";

const testSettings = z.strictObject({
  node: z.string(),
  pgbackrest: z.string(),
  pgbouncer: z.string(),
  postgresql: z.tuple([z.string(), z.string()]),
  stemcell_os: z.string(),
  newer_stemcell: z.string(),
  repository: z.record(z.string(), z.unknown()),
  repository_ca_file: z.string().optional(),
  large: z
    .strictObject({ vm_type: z.string(), disk_type: z.string() })
    .default({ vm_type: "large", disk_type: "large" }),
  ops_files: z.array(z.string()).default([]),
});

export async function openDirector() {
  if (!process.env.BOSH_TEST_SETTINGS) throw new Error("Name a file in BOSH_TEST_SETTINGS, as docs/bosh.md says.");
  const settings = testSettings.parse(parse(await readFile(process.env.BOSH_TEST_SETTINGS, "utf8")));
  const isOurs = ({ name }) => name === SUPPORT || /^howdah(-|$)/.test(name);
  if ((await table("deployments")).some(isOurs)) {
    throw new Error("The Director has deployments of Howdah, which these tests would update. Use one that has none.");
  }
  const folder = await mkdtemp(join(tmpdir(), "howdah-bosh-"));
  const write = (name, text) => writeFile(join(folder, name), text, { mode: 0o600 }).then(() => join(folder, name));
  const undo = [() => rm(folder, { recursive: true, force: true })];
  const dispose = async () => {
    for (const step of undo.reverse()) await step().catch((error) => console.error(error.message));
  };
  /** Uploads something, and later removes whatever the Director has gained by it. */
  const upload = async (kind, file) => {
    const list = async () =>
      (await table(`${kind}s`)).map(({ name, version }) => `${name}/${version.replace("*", "")}`);
    const before = await list();
    await bosh(`upload-${kind}`, file);
    // They can go only after the deployments.
    for (const added of (await list()).filter((each) => !before.includes(each)))
      undo.unshift(() => bosh(`delete-${kind}`, added));
  };
  const uploadRelease = async (source, version) => {
    const tarball = join(folder, `${randomBytes(4).toString("hex")}.tgz`);
    await bosh("create-release", "--force", "--dir", source, "--version", version, "--tarball", tarball);
    await upload("release", tarball);
  };

  try {
    const majors = await uploadHowdah(settings, folder, uploadRelease);
    await cp(ACCEPTANCE, join(folder, "acceptance"), { recursive: true });
    await succeed("git", ["init", "--quiet", join(folder, "acceptance")]);
    await uploadRelease(join(folder, "acceptance"), "0");
    undo.push(async () => {
      await bosh("delete-config", "--type", "runtime", "--name", "acceptance");
      // The control plane goes first, or it might act on what is left.
      const names = (await table("deployments")).filter(isOurs).map(({ name }) => name);
      for (const name of names.sort((a, b) => a.length - b.length))
        await bosh("-d", name, "delete-deployment", "--force");
    });
    const databaseUrl = await deploySupport(settings, majors[0], write);
    const { operator_password, broker_tls } = await deployControlPlane(settings, databaseUrl, write);

    // The brokers' certificate is for localhost, since their addresses are not known before they exist.
    const [broker] = await addressesOf("howdah");
    const tunnel = createServer((client) => {
      const server = connect(7432, broker).on("error", () => client.destroy());
      client
        .on("error", () => server.destroy())
        .pipe(server)
        .pipe(client);
    }).unref();
    await listen(tunnel, "127.0.0.1", 0);
    const env = {
      HOWDAH_URL: `https://localhost:${tunnel.address().port}`,
      HOWDAH_USERNAME: "operator",
      HOWDAH_PASSWORD: operator_password,
      HOWDAH_CA_FILE: await write("broker-ca.pem", broker_tls.ca),
    };
    const howdah = (...args) => runToEnd(process.execPath, [BIN, ...args], { env, cwd: folder });
    const resolver = new pg.Pool({ connectionString: databaseUrl }).on("error", () => {});
    undo.push(() => resolver.end());

    return {
      howdah,
      howdahWith: (more, ...args) =>
        runToEnd(process.execPath, [BIN, ...args], { env: { ...env, ...more }, cwd: folder }),
      writeFile: write,
      majors,
      socket: () => socketResolvingBy(resolver),
      uploadStemcell: () => upload("stemcell", settings.newer_stemcell),
      uploadRelease: (version) => uploadRelease(join(folder, "acceptance"), version),
      errand: (name) => bosh("-d", "howdah", "run-errand", name),
      async killMachine(instance, { host }) {
        const { name } = parse((await howdah("manifest", instance)).stdout);
        const { vm_cid } = (await table("-d", name, "vms")).find(({ ips }) => ips.split("\n").includes(host));
        await bosh("-d", name, "delete-vm", vm_cid);
      },
      largeVmType: settings.large.vm_type,
      async vmTypesOf(instance) {
        const { name } = parse((await howdah("manifest", instance)).stdout);
        return (await table("-d", name, "vms")).map(({ vm_type }) => vm_type);
      },
      uriThrough: (uri, { host }) => Object.assign(new URL(uri), { hostname: host }).href,
      dispose,
    };
  } catch (error) {
    await dispose();
    throw error;
  }
}

/** Gives the majors. The version of `howdah` is new in each run, since a Director keeps the first content of a version. */
async function uploadHowdah({ node, pgbackrest, pgbouncer, postgresql }, folder, uploadRelease) {
  const out = join(folder, "releases");
  const blobs = [{ node }, { pgbackrest }, { pgbouncer }, ...postgresql.map((each) => ({ postgresql: each }))];
  const flags = blobs.flatMap(Object.entries).flatMap(([name, path]) => [`--${name}`, path]);
  const commands = await succeed(process.execPath, [join(RELEASE, "scripts/add-blobs.mjs"), "--out", out, ...flags]);
  const majors = [];
  for (const [, source, version] of commands.matchAll(/--dir '(.*?)' --version (\S+)/g)) {
    const major = /postgresql-(\d+)$/.exec(source)?.[1];
    if (major) majors.push(Number(major));
    const isThere = (await table("releases")).some(
      (each) => source.endsWith(each.name) && each.version.replace("*", "") === version,
    );
    if (!major || !isThere) await uploadRelease(source, major ? version : `${version}.${Date.now()}`);
  }
  return majors.sort((a, b) => a - b);
}

/** Gives the control database's URL. */
async function deploySupport({ stemcell_os }, major, write) {
  const password = randomBytes(16).toString("hex");
  const releases = { bpm: "latest", [`postgresql-${major}`]: "latest", acceptance: "0" };
  const jobs = [
    ...["bpm", `postgresql-${major}`].map((name) => ({ name, release: name })),
    { name: "control-database", release: "acceptance", properties: { major, password } },
  ];
  const machine = { azs: ["z1"], vm_type: "default", stemcell: "default", networks: [{ name: "default" }] };
  const manifest = {
    name: SUPPORT,
    stemcells: [{ alias: "default", os: stemcell_os, version: "latest" }],
    releases: Object.entries(releases).map(([name, version]) => ({ name, version })),
    update: { canaries: 1, max_in_flight: 1, canary_watch_time: "1000-120000", update_watch_time: "1000-120000" },
    instance_groups: [{ name: "support", instances: 1, ...machine, jobs }],
  };
  await bosh("-d", SUPPORT, "deploy", await write("support.yml", stringify(manifest)));
  const url = `postgres://postgres:${password}@${(await addressesOf(SUPPORT))[0]}:5432/postgres`;
  await query(
    url,
    `create function public.resolve(name text) returns setof text language plpgsql as $$ begin
       create temp table if not exists answer (line text) on commit delete rows;
       execute format('copy answer from program %L', format('getent ahostsv4 %L || true', name));
       return query select split_part(line, ' ', 1) from answer where line like '%STREAM%';
     end $$`,
  );
  await query(url, "create database howdah");
  return url;
}

/** Gives the variables that the manifest has generated. */
async function deployControlPlane(settings, supportUrl, write) {
  const { BOSH_ENVIRONMENT: environment, BOSH_CLIENT, BOSH_CLIENT_SECRET, BOSH_CA_CERT = "" } = process.env;
  const url = new URL(environment.includes("://") ? environment : `https://${environment}`);
  const variables = {
    public_host: "localhost",
    database_url: supportUrl.replace(/postgres$/, "howdah"),
    director_url: `https://${url.hostname}:${url.port || 25555}`,
    director_client: BOSH_CLIENT,
    director_client_secret: BOSH_CLIENT_SECRET,
    director_ca: BOSH_CA_CERT.includes("BEGIN") ? BOSH_CA_CERT : await readFile(BOSH_CA_CERT, "utf8"),
    stemcell_os: settings.stemcell_os,
  };
  const { repository, repository_ca_file } = settings;
  const ca = repository_ca_file && (await readFile(repository_ca_file, "utf8"));
  const own = [
    { type: "remove", path: "/instance_groups/name=errands/jobs/name=register-broker" },
    {
      type: "replace",
      path: `${BROKER}/backups?`,
      value: { repository: { type: "s3", ...repository }, every_hours: null },
    },
    { type: "replace", path: `${BROKER}/settings?/sizes`, value: { large: { ...LARGE, ...settings.large } } },
    ...(ca ? [{ type: "replace", path: `${BROKER}/ca/backups?`, value: ca }] : []),
  ];
  const shipped = ["allow-blocking", "add-force-updater", "set-stemcell-os"];
  const ops = [
    ...shipped.map((name) => join(RELEASE, "manifests/ops", `${name}.yml`)),
    await write("own.yml", stringify(own)),
    ...settings.ops_files,
  ];
  const store = await write("store.yml", "{}");
  const files = ["--vars-store", store, "-l", await write("variables.yml", stringify(variables))];
  const manifest = join(RELEASE, "manifests/howdah.yml");
  await bosh("-d", "howdah", "deploy", manifest, ...files, ...ops.flatMap((file) => ["-o", file]));
  return parse(await readFile(store, "utf8"));
}

/** It asks the support VM's BOSH DNS, and tries the addresses in turn, as Node.js does by default. */
function socketResolvingBy(resolver) {
  const lookup = (name, _options, answer) =>
    resolver.query("select resolve($1) as address, 4 as family", [name]).then(({ rows }) => {
      answer(
        rows.length > 0 ? null : Object.assign(new Error(`${name} does not resolve.`), { code: "ENOTFOUND" }),
        rows,
      );
    }, answer);
  const socket = new Socket();
  socket.connect = (port, host) =>
    Socket.prototype.connect.call(socket, { port, host, lookup, autoSelectFamily: true });
  return socket;
}

async function addressesOf(deployment) {
  return (await table("-d", deployment, "vms")).map(({ ips }) => ips.split("\n")[0]);
}

async function table(...args) {
  return JSON.parse(await bosh("--json", ...args)).Tables[0].Rows;
}

function bosh(...args) {
  return succeed("bosh", ["--non-interactive", "--tty", "--no-color", ...args]);
}

async function succeed(program, args) {
  const { code, stdout, stderr } = await runToEnd(program, args);
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${stdout.slice(-2000)}${stderr}`);
  return stdout;
}
