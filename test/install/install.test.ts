// Installs the package outside the checkout, and runs it without root: from its tarball, then a later version from git.
// npm and pnpm fetch the package's libraries from their registry, as setup does. Each case builds on those before it.
import { cp, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { version } from "../../package.json";
import { instanceDrift, instanceStatus } from "../../packages/contracts/src/index.ts";
import { createHowdah, eventually, type Howdah, query, runToEnd } from "../harness/index.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const NEXT_VERSION = version.replace(/\d+$/, (patch) => String(Number(patch) + 1));
const NPM_MS = 600_000;

let howdah: Howdah;
let prefix: string;
let uri: string;

beforeAll(async () => {
  howdah = await createHowdah({ bin: "prefix/node_modules/.bin/howdah", unprivileged: true, backups: true });
  prefix = join(howdah.scratch, "prefix");
});
afterAll(() => howdah?.dispose());

async function succeed(cwd, program, ...args) {
  const { code, stdout, stderr } = await runToEnd(program, args, { cwd });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

async function install(source) {
  await mkdir(prefix, { recursive: true });
  await succeed(prefix, "npm", "install", "--prefix", prefix, "--prefer-offline", "--no-audit", "--no-fund", source);
}

const status = () => howdah.json(instanceStatus, "status", "shop");
const drift = async () => (await howdah.json(instanceDrift.array(), "drift")).flatMap((each) => each.available_updates);
const orders = async () => (await query(uri, "select item from orders order by 1")).map(({ item }) => item);

test("the tarball holds what runs, and no source", { timeout: NPM_MS }, async () => {
  const packed = await succeed(CHECKOUT, "npm", "pack", "--json", "--pack-destination", howdah.scratch);
  const [{ filename, files }] = JSON.parse(packed.slice(packed.indexOf("[\n")));
  const folders = new Set(files.map(({ path }) => path.split("/")[0]));
  expect([...folders].sort()).toEqual(
    ["LICENSE", "README.md", "bin", "dist", "docs", "libexec", "package.json", "systemd", "templates"].sort(),
  );
  await install(join(howdah.scratch, filename));
  expect((await howdah.succeed("--version")).stdout.trim()).toBe(version);
});

test("installed from the tarball, it creates a cluster and serves the dashboard", async () => {
  await howdah.up();
  await howdah.succeed("create", "shop", "--plan", "cluster");
  uri = (await howdah.succeed("bind", "shop")).stdout.trim();
  await query(uri, "create table orders as select 'tea' as item");

  const page = await (await fetch(`${howdah.connection.url}/dashboard`)).text();
  const styles = /href="([^"]+\.css[^"]*)"/.exec(page)?.[1];
  const asset = await fetch(new URL(styles, howdah.connection.url));
  expect([asset.status, asset.headers.get("content-type")]).toEqual([200, expect.stringContaining("text/css")]);
});

test("it restores a backup", async () => {
  await howdah.succeed("backup", "create", "shop");
  await query(uri, "drop table orders");
  await howdah.succeed("backup", "restore", "shop", "latest");
  expect(await orders()).toEqual(["tea"]);
});

test("with the package removed, the nodes serve and fail over", async () => {
  const { nodes, primary } = await status();
  await howdah.kill("SIGTERM");
  await rm(prefix, { recursive: true });

  process.kill(nodes.find(({ id }) => id === primary).agent_pid, "SIGKILL");
  await eventually("a new primary", async () => {
    const answers = nodes.filter(({ id }) => id !== primary).map(({ info_url }) => fetch(`${info_url}/primary`));
    return (await Promise.all(answers)).some(({ ok }) => ok);
  });
  await query(uri, "insert into orders values ('milk')");
  expect(await orders()).toEqual(["milk", "tea"]);
});

test("a later version, installed from git, adopts the old agents and shows as drift", { timeout: NPM_MS }, async () => {
  const repository = join(howdah.scratch, "repository");
  await cp(CHECKOUT, repository, { recursive: true, filter: (path) => !/\/(node_modules|dist|\.git)$/.test(path) });
  const manifest = JSON.parse(await readFile(join(repository, "package.json"), "utf8"));
  await writeFile(join(repository, "package.json"), JSON.stringify({ ...manifest, version: NEXT_VERSION }));
  const git = (...args) =>
    succeed(repository, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--no-gpg-sign", "--message", "The next version");

  await install(`git+file://${repository}`);
  await howdah.up();

  await eventually("the killed node to be back", async () => (await status()).healthy);
  expect(await drift()).toMatchObject([
    { type: "release", name: "howdah", current_version: version, version: NEXT_VERSION },
  ]);
});

test("it rolls out with a new stemcell like any update, and a delete leaves nothing", async () => {
  const stemcell = await howdah.writeFile("stemcell.MF", "name: howdah-host\noperating_system: host\nversion: 1000\n");
  await howdah.succeed("stemcell", "upload", stemcell);
  await howdah.succeed("errand", "deployment-updater");
  expect(await drift()).toEqual([]);
  expect(await orders()).toEqual(["milk", "tea"]);

  await howdah.succeed("delete", "shop");
  await howdah.succeed("down");
  expect(await howdah.processes()).toEqual([]);
});
