// Real drivers and frameworks, connected as docs/developers.md says. On each cluster the cases are one story.
import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { compareVersions } from "../../packages/deployer/src/index.ts";
import { askVersion, findProgram } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, query, startHowdah, suspendNode } from "../harness/index.ts";
import { Client, ITEM, PROGRAMS, tableBelow } from "./clients.ts";

const ROWS = tableBelow("Connect").map(([name, credential, code, pooled]) => ({
  name,
  credential,
  code,
  pooledCode: pooled ?? code,
}));
const rowOf = (client) => ROWS.find(({ name }) => name === client);
/** More than any driver needs before it prepares a statement by itself. */
const ORDERS = 15;
/** PgBouncer does so by default from 1.24 on. */
const poolerKeepsStatements =
  compareVersions(await askVersion("pgbouncer", await findProgram("pgbouncer")), "1.24") >= 0;
let howdah: Howdah;

beforeAll(async () => {
  howdah = await startHowdah();
});
afterAll(() => howdah?.dispose());

const prepare = async (name, code, url) =>
  Client.prepare(await mkdtemp(join(howdah.scratch, "client-")), name, code, url);

test("the manual has a row for each client", () => {
  expect(ROWS.map(({ name }) => name)).toEqual(Object.keys(PROGRAMS));
});

describe.each([
  ["plain", {}],
  ["tls", { require_tls: true }],
  ["pooled", { pooling: "transaction" }],
])("%s", (instance, parameters) => {
  const clients = new Map();
  let credentials = null;
  const codeOf = (row) => (parameters.pooling ? row.pooledCode : row.code);
  const status = () => howdah.json(instanceStatus, "status", instance);
  const bind = async (...args) =>
    JSON.parse((await howdah.succeed("bind", instance, ...args, "--json")).stdout).credentials;
  const stored = async ({ table, acknowledged }) =>
    (await query(credentials.uri, `select id::int from ${table} where id = any('{${acknowledged}}') order by id`)).map(
      ({ id }) => id,
    );

  /** Every other order finds its last session taken, as a busy pooler would give it another. */
  async function placeOrders(client, { uri } = credentials) {
    const neighbour = new pg.Client(uri);
    await neighbour.connect();
    try {
      const answers = [];
      while (answers.length < ORDERS) {
        await neighbour.query(answers.length % 2 === 0 ? "begin" : "commit");
        answers.push(await client.order());
      }
      return answers;
    } finally {
      await neighbour.end();
    }
  }

  beforeAll(async () => {
    await howdah.succeed("create", instance, "--plan", "cluster", "-c", JSON.stringify(parameters));
    credentials = await bind();
    await query(credentials.uri, "create table orders (id int primary key, item text not null)");
    for (const row of ROWS) clients.set(row.name, await prepare(row.name, codeOf(row), credentials[row.credential]));
  }, 400_000);
  afterAll(async () => {
    await Promise.all([...clients.values()].map((client) => client.stop()));
    await howdah.succeed("delete", instance);
  });

  test.each(["Django", "ActiveRecord"])("%s runs its migrations, and has none left the next time", async (name) => {
    const client = clients.get(name);
    expect(await client.succeed("migrate")).toMatch(/0002_index\.\.\. OK|IndexOrders: migrated/);
    const indexes = `select count(*)::int from pg_index where indrelid = '${client.table}'::regclass and indisvalid`;
    expect(await query(credentials.uri, indexes)).toEqual([{ count: 2 }]);
    expect(await client.succeed("migrate")).not.toMatch(/Applying|migrating/);
  });

  test.each(ROWS)("$name writes and reads", async ({ name }) => {
    const client = clients.get(name);
    expect(await placeOrders(client)).toEqual(Array(ORDERS).fill(ITEM));
    expect(await stored(client)).toHaveLength(ORDERS);
  });

  test.runIf(parameters.pooling && !poolerKeepsStatements)(
    "without its option a driver fails, so sessions do change here",
    async () => {
      const { name, code, credential } = rowOf("psycopg");
      // Its statements stay in the pooled sessions, which other bindings do not share.
      const careless = await bind("careless");
      const client = await prepare(name, code, careless[credential]);
      onTestFinished(() => client.stop());
      expect((await placeOrders(client, careless)).join()).toMatch(/prepared statement .* (does not|already) exist/);
    },
  );

  test.each(tableBelow("A URI with several addresses"))(
    "%s finds the primary by the direct_uri",
    async (name, code) => {
      // The primary comes last, so that the client has to pass the standbys.
      const { nodes, primary } = await status();
      const addresses = nodes
        .toSorted((a, b) => Number(a.id === primary) - Number(b.id === primary))
        .map(({ host, port }) => `${host}:${port}`);
      expect(addresses.toSorted()).toEqual(/@(.*)\//.exec(credentials.direct_uri)[1].split(",").sort());
      const client = await prepare(name, code, credentials.direct_uri.replace(/@.*\//, `@${addresses}/`));
      onTestFinished(() => client.stop());
      expect(await placeOrders(client)).toEqual(Array(ORDERS).fill(ITEM));
    },
  );

  test("Django runs its own tests in a database that it makes and drops", async () => {
    const row = rowOf("Django");
    const tester = await bind("tests", "-c", '{"role_privileges": ["CREATEDB"]}');
    const django = await prepare(row.name, codeOf(row), tester[row.credential]);

    const printed = await django.succeed("test");

    expect(printed).toMatch(/Ran 3 tests.*\bOK\b/s);
    expect(printed).not.toContain("Warning");
    expect(await query(credentials.uri, "select datname from pg_database where datname like 'test%'")).toEqual([]);
  });

  describe("through a failover", () => {
    const outcomes = new Map();

    beforeAll(async () => {
      const { nodes, primary } = await status();
      const node = nodes.find(({ id }) => id === primary);
      let hasNewPrimary = false;
      // Each keeps ordering until it has had a run of successes on the new primary.
      const keepOrdering = async (client) => {
        for (let run = 0; run < ORDERS; await sleep(50)) {
          const isAfter = hasNewPrimary;
          const answer = await client.order();
          run = isAfter && answer === ITEM ? run + 1 : 0;
          outcomes.set(client.name, { run, answer });
        }
      };
      for (const client of clients.values())
        keepOrdering(client).catch((error) => outcomes.set(client.name, { error }));
      await eventually("every client to be at work", () => outcomes.size === clients.size);

      // A frozen agent cannot bring its PostgreSQL back, so another node has to take over.
      const resume = suspendNode(node);
      process.kill(node.postgres_pid, "SIGKILL");
      await eventually("a new primary", async () => ![null, primary].includes((await status()).primary));
      hasNewPrimary = true;
      resume();
    });

    test.each(ROWS)("$name goes on without a restart, and loses no order", async ({ name }) => {
      await expect.poll(() => outcomes.get(name), { timeout: 60_000 }).toEqual({ run: ORDERS, answer: ITEM });
      const client = clients.get(name);
      expect(await stored(client)).toEqual(client.acknowledged);
    });
  });
});
