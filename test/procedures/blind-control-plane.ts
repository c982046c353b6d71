// A deployer that runs every procedure, in a mount namespace in which the deployments' folder is an empty tmpfs. The
// nodes run outside it, and the only way to their machine is the IPC channel to the test, as SSH would be to a host.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { thisMachine } from "../../packages/deployer/src/directors/local/machine.ts";
import { archiveKeyOf, createDeployer, LocalDirector } from "../../packages/deployer/src/index.ts";
import { createLogger } from "../../packages/host/src/index.ts";
import { query } from "../harness/sql.ts";
import { eventually } from "../harness/wait.ts";

const [folder, from, to] = [process.argv[2], Number(process.argv[3]), Number(process.argv[4])];
const shipped = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const APP = { name: "binding_app", password: "the-password-of-the-app" };

const waiting = new Map();
process.on("message", ({ id, result, error }) => {
  const { resolve, reject } = waiting.get(id);
  waiting.delete(id);
  return error ? reject(new Error(error)) : resolve(result);
});
const remote =
  (method) =>
  (...args) =>
    new Promise((resolve, reject) => {
      const id = randomUUID();
      waiting.set(id, { resolve, reject });
      process.send({ id, method, args: args.map((arg) => (arg?.signal ? { ...arg, signal: undefined } : arg)) });
    });

const director = await LocalDirector.open({
  folder: join(folder, "director"),
  machine: Object.fromEntries(Object.keys(thisMachine).map((method) => [method, remote(method)])),
  host: "127.0.0.1",
  pgBin: process.env.HOWDAH_PG_BIN,
  programs: { version: "1.0.0", agent: shipped("dist/agent.mjs"), router: shipped("dist/router.mjs") },
  log: createLogger("test", join(folder, "test.log")),
});
const repository = { type: "folder", path: join(folder, "repository") };
const deployer = createDeployer({ director, templateDirs: [shipped("templates")], repository });
const { procedures } = deployer;

let generation = 0;
function task() {
  const operation = randomUUID();
  const token = { operation, attempt: 1, generation: ++generation };
  return { contextId: operation, token, signal: new AbortController().signal, progress: () => {} };
}

async function ensureSecrets(deployment, { major = from, nodes = 3, opsFiles = [] }, running = null) {
  const blueprint = { deployment, major, template: "postgresql-cluster", opsFiles, plan: { nodes }, config: {} };
  return deployer.ensureSecrets((await deployer.snapshot()).desiredState({ ...blueprint, requireTls: false }), running);
}

async function create(name, shape, options = {}) {
  const { state, secrets } = await ensureSecrets(name, shape);
  await deployer.deploy(state, secrets, task(), { create: true, ...options });
  const cluster = deployer.cluster(state, secrets);
  await cluster.createRole(APP.name, APP.password);
  const { port } = await cluster.endpoints();
  const sql = (text) => query(`postgres://${APP.name}:${APP.password}@127.0.0.1:${port}/app`, text);
  const ids = async () => (await sql("select id from notes order by id")).map(({ id }) => id);
  const nodeIds = (await director.topology(name)).nodes.map(({ id }) => id);
  return { state, secrets, cluster, sql, ids, nodeIds, backups: deployer.backups(state, secrets) };
}

const done = (name) => process.send({ done: name });

async function moveData() {
  const shop = await create("shop", {});
  assert.deepEqual(await readdir(join(folder, "director/deployments/shop")), ["deployment.json"]);
  await shop.sql("create table notes (id int); insert into notes values (1)");
  const { label } = await shop.backups.backUp({ id: "first" }, task().signal);
  await shop.sql("insert into notes values (2)");

  assert.equal((await shop.backups.verify(label, { ...task(), token: undefined })).rows, 1);
  done("verify");

  const restoreFrom = { source: archiveKeyOf(shop.state, shop.secrets), point: { label } };
  assert.deepEqual(await (await create("copy", { nodes: 1 }, { restoreFrom })).ids(), [1]);
  await director.delete("copy", task());
  done("fork");

  await shop.backups.restore({ point: { label }, roles: [APP] }, task());
  assert.deepEqual(await shop.ids(), [1]);
  done("restore");

  await shop.sql("insert into notes values (3)");
  const { primary } = await shop.cluster.status();
  for (const id of shop.nodeIds.filter((each) => each !== primary)) await director.stopNode("shop", id, task());
  await procedures.recover("shop", { node: primary, highestTerm: null }, task());
  assert.deepEqual(await shop.ids(), [1, 3]);
  done("recover");

  const next = await ensureSecrets("shop", { major: to }, shop);
  await deployer.upgrade(next.state, next.secrets, async () => {}, task());
  assert.deepEqual(await shop.ids(), [1, 3]);
  assert.equal(Math.floor((await shop.sql("show server_version_num"))[0].server_version_num / 10_000), to);
  await director.delete("shop", task());
  done("upgrade");
}

async function flipSites() {
  const wide = await create("wide", { nodes: 6, opsFiles: ["two-sites"] });
  await wide.sql("create table notes (id int); insert into notes values (1)");
  const [first, second] = [wide.nodeIds.slice(0, 3), wide.nodeIds.slice(3)];

  const moved = await procedures.flipSite("wide", { to: "z2", acceptDataLoss: false }, task());
  assert.ok(second.includes(moved.primary));
  await wide.sql("insert into notes values (2)");
  done("lossless flip");

  await eventually("the first site to catch up", async () =>
    (await wide.cluster.status()).nodes.every((node) => !node.lag_bytes),
  );
  const standbysFirst = second.toSorted((a, b) => Number(a === moved.primary) - Number(b === moved.primary));
  for (const id of standbysFirst) await director.stopNode("wide", id, task());
  const forced = await procedures.flipSite("wide", { to: "z1", acceptDataLoss: true }, task());
  assert.ok(first.includes(forced.primary));
  assert.match(forced.copy, /\.lost-\w+$/);
  assert.deepEqual(await wide.ids(), [1, 2]);
  await director.delete("wide", task());
  done("forced flip");
}

await moveData();
await flipSites();
process.disconnect();
