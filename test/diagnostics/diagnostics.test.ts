// An incident on one cluster, seen through the CLI, the public API and the dashboard. The tests build on each other.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { appSession, endedSession, logEntry, queryCost } from "../../packages/contracts/src/index.ts";
import { signalProcess } from "../../packages/host/src/index.ts";
import { listSessions } from "../../packages/info-webservice/src/diagnostics/sessions.ts";
import { asDescribed } from "../api/described.ts";
import { refusal } from "../broker/platform.ts";
import { confirm, expectUsable, launchChromium, openPage, shows } from "../dashboard/browser.ts";
import { eventually, type Howdah, processesIn, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";

let howdah: Howdah;
let shop: Shop;
let id: string;
let reportsUri: string;
const tokens = {};
const clients = [];

const call =
  (token) =>
  async (path, method = "GET") => {
    const url = `/v1/instances/${id}${path}`;
    return asDescribed(method, url, await howdah.api(tokens[token], method, url));
  };
const [api, asReader] = [call("full"), call("readOnly")];
const logs = (...flags) => howdah.json(logEntry.array(), "logs", "shop", ...flags);
const messages = async (search = "") => (await api(`/logs${search}`)).body.map(({ message }) => message);
const sessions = async () => (await api("/sessions")).body;
const audit = async () => (await asReader("/events")).body;
const raise = (text, uri = shop.uri) => query(uri, `do $do$ begin raise warning '%', ${text}; end $do$`);

async function connect(uri = shop.uri) {
  const client = new pg.Client(uri).on("error", () => {});
  await client.connect();
  clients.push(client);
  return client;
}

/** One session holds a row, and another waits for it. */
async function block() {
  const [holder, waiter] = [await connect(), await connect(reportsUri)];
  await holder.query("begin; update people set name = '<img src=x> private' where id = 1");
  const waiting = waiter.query("update people set name = 'waiting' where id = 1");
  waiting.catch(() => {});
  await eventually("the wait", async () => (await sessions()).some(({ blocked_by }) => blocked_by.length > 0));
  return { holder, waiter, waiting };
}

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster", { max_connections: 20 });
  reportsUri = (await howdah.succeed("bind", "shop", "reports")).stdout.trim();
  await query(
    shop.uri,
    "create table people (id int primary key, name text unique); insert into people values (1, 'a')",
  );
  ({ instance_id: id, token: tokens.full } = (await howdah.admin("POST", `${SHOP}/tokens`)).body);
  tokens.readOnly = (await howdah.admin("POST", `${SHOP}/tokens`, { body: { read_only: true } })).body.token;
});
afterEach(() => Promise.all(clients.splice(0).map((client) => client.end())));
afterAll(() => howdah?.dispose());

describe("logs", () => {
  test("have an error with its detail and statement as one entry, from whichever node had it", async () => {
    const [primary, standby] = await shop.healthy();
    const since = new Date().toISOString();
    const statement = "insert into people\nvalues (2, 'private é'),\n\t(3, 'private é') -- /api/orders/1";
    await expect(query(`${shop.uri}?application_name=web`, statement)).rejects.toThrow();
    await expect(query(shop.direct(standby), "select 1 / 0")).rejects.toThrow();

    const duplicate = [
      'duplicate key value violates unique constraint "people_name_key"',
      "DETAIL: Key (name)=(private é) already exists.",
      `STATEMENT: ${statement}`,
    ].join("\n");
    expect((await api(`/logs?level=error&since=${since}`)).body).toMatchObject([
      { node: primary.id, level: "ERROR", message: duplicate, application: "web" },
      { node: standby.id, level: "ERROR", message: expect.stringMatching(/^division by zero/), application: null },
    ]);
    expect(await logs("--since", since, "--level", "error", "--node", String(standby.index))).toMatchObject([
      { node: standby.id },
    ]);
    expect((await howdah.succeed("logs", "shop", "--since", "5m")).stdout).toMatch(
      /ERROR: division by zero\n {4}STATEMENT: select 1/,
    );
  });

  test("have slow statements and long waits for a lock, with no parameter set", async () => {
    const { holder, waiter, waiting } = await block();
    const wait = `process ${waiter.processID} still waiting for ShareLock`;
    await eventually("the wait's entry", async () => (await messages()).some((message) => message.startsWith(wait)));
    await holder.query("rollback");
    await waiting;
    expect(await messages()).toContainEqual(expect.stringMatching(/^duration: .* statement: update people set name/));
  });

  test("give a read-only visitor the kind of each entry, and no statement or value", async () => {
    const shown = (await asReader("/logs")).body.map(({ message }) => message);
    expect(shown).toContain("duplicate key value violates unique constraint [hidden from read-only access]");
    expect(shown).toContain("database system is ready to accept connections");
    expect(shown.join()).not.toMatch(/private|people|STATEMENT/);
  });

  test("show no path of the host to a developer, and no password or connection string to anyone", async () => {
    const [primary] = await shop.healthy();
    const { password } = new URL(shop.uri);
    await expect(query(shop.uri, `alter role nobody password '${password}'`)).rejects.toThrow();
    const shown = (await messages()).join("\n");
    expect(shown).toContain("alter role nobody password <redacted>");
    expect(shown).not.toContain(howdah.scratch);

    const [, standby] = await shop.healthy();
    const files = [primary, standby].map(({ data_dir }) =>
      readFile(join(data_dir, "../../logs/postgresql.log"), "utf8"),
    );
    const forOperator = JSON.stringify(await logs());
    for (const secret of [password, "passfile="]) {
      expect((await Promise.all(files)).join()).toContain(secret);
      expect(forOperator + shown).not.toContain(secret);
    }
  });

  test("take no entry from an app's text, user name, database or application name", async () => {
    const since = new Date().toISOString();
    const forged = `\n${since.replace("T", " ").slice(0, -1)} UTC [1] \tPANIC:  forged\n`;
    const { hostname: host, port, username: user, password } = new URL(shop.uri);
    for (const hostile of [{ user: forged }, { database: forged }]) {
      await expect(new pg.Client({ host, port, user, password, ...hostile }).connect()).rejects.toThrow();
    }
    await raise(pg.escapeLiteral(forged), `${shop.uri}?application_name=${encodeURIComponent("x\tPANIC:  forged")}`);
    await raise("repeat('x', 5000000)");
    await raise("'after it'");

    const entries = await logs("--since", since, "--level", "warning");
    expect(entries.map(({ level }) => level)).toEqual(["FATAL", "FATAL", "WARNING", "WARNING", "WARNING"]);
    expect(entries[3].message).toBe(`${"x".repeat(7999)}…`);
    expect((await howdah.succeed("logs", "shop", "--since", since)).stdout).not.toMatch(/^\S+ \S+ \S+ PANIC/m);
  });

  test("are paged by cursors, and the CLI reads through every page", async () => {
    const since = new Date().toISOString();
    await query(shop.uri, "do $$ begin for n in 1..1200 loop raise warning 'line %', n; end loop; end $$");
    const lines = (entries) => entries.map(({ message }) => Number(/^line (\d+)/.exec(message)[1]));
    const latest = await api("/logs?level=warning&limit=2");
    expect([lines(latest.body), latest.headers.get("howdah-more")]).toEqual([[1199, 1200], "true"]);
    const earlier = await api(`/logs?level=warning&limit=2&before=${latest.headers.get("howdah-before")}`);
    expect(lines(earlier.body)).toEqual([1197, 1198]);
    const later = await api(`/logs?level=warning&after=${earlier.headers.get("howdah-after")}`);
    expect([lines(later.body), later.headers.get("howdah-more")]).toEqual([[1199, 1200], "false"]);
    const all = lines(await logs("--since", since, "--level", "warning"));
    expect(all).toEqual(Array.from({ length: 1200 }, (_, index) => index + 1));
  });

  test("come in shorter pages when entries are long, with no gap in any node's", async () => {
    const [, standby] = await shop.healthy();
    const since = new Date().toISOString();
    const onPrimary = "do $$ begin for n in 1..100 loop raise warning '% %', n, repeat('x', 30000); end loop; end $$";
    await raise("0", shop.direct(standby));
    await query(shop.uri, onPrimary);
    await raise("101", shop.direct(standby));
    const numbers = (entries) => entries.map(({ message }) => Number.parseInt(message, 10));
    const all = Array.from({ length: 102 }, (_, index) => index);
    const [first, last] = [await api(`/logs?level=warning&since=${since}`), await api("/logs?level=warning")];
    expect([first.body.length, last.body.length]).toEqual([70, 70]);
    expect([numbers(first.body), numbers(last.body)]).toEqual([all.slice(0, 70), all.slice(-70)]);
    expect(numbers(await logs("--since", since, "--level", "warning"))).toEqual(all);
  });

  test("are followed through a trim, with each entry once", async () => {
    const [primary] = await shop.healthy();
    await raise("'at the start'");
    const { output, child } = howdah.start([
      "logs",
      "shop",
      "--follow",
      "--json",
      "--limit",
      "1",
      "--level",
      "warning",
    ]);
    onTestFinished(() => child.kill());
    await eventually("the last entry", () => output.stdout.includes("at the start"));
    await raise("'before the trim' || repeat('x', 17000000)");
    const trimmed = () => readFile(join(primary.data_dir, "../../logs/postgresql.log"), "utf8");
    await eventually("the trim", async () => !(await trimmed()).includes("before the trim"));
    await raise("'after the trim'");
    await eventually("the new entry", () => /after the trim.*\n$/.test(output.stdout));
    const starts = (texts) => texts.map((text) => text.slice(0, 9));
    const printed = output.stdout.trim().split("\n");
    const expected = ["at the st", "before th", "after the"];
    expect(starts(printed.map((line) => JSON.parse(line).message))).toEqual(expected);
    expect(starts(await messages("?level=warning&limit=3"))).toEqual(expected);
  });

  test("refuse bad input with its cause", async () => {
    expect(await api("/logs?limit=1001")).toMatchObject(refusal(400, "BadRequest", "from 1 to 1000"));
    expect(await api("/logs?since=yesterday")).toMatchObject(refusal(400, "BadRequest", "with its zone"));
    expect(await api("/logs?after=abc")).toMatchObject(refusal(400, "BadRequest", "cursor"));
    expect(await api("/logs?node=9")).toMatchObject(refusal(404, "UnknownNode"));
    const ended = await howdah.run("logs", "shop", "--since", "10");
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining("--since must be") });
  });
});

describe("sessions", () => {
  test("show who blocks whom while apps hold every connection, and ending the blocker frees the other", async () => {
    const { holder, waiter, waiting } = await block();
    const fill = async () => {
      for (;;) await connect();
    };
    await expect(fill()).rejects.toMatchObject({ code: "53300" });

    const listed = await howdah.json(appSession.array(), "sessions", "shop");
    expect(listed.map(({ pid }) => pid).sort()).toEqual(clients.map(({ processID }) => processID).sort());
    expect(listed.slice(0, 2)).toMatchObject([
      { pid: holder.processID, binding: "default", state: "idle in transaction", blocked_by: [], database: "app" },
      { pid: waiter.processID, binding: "reports", state: "active", blocked_by: [holder.processID] },
    ]);
    expect(listed[1].query).toBe("update people set name = 'waiting' where id = 1");
    expect((await asReader("/sessions")).body).toEqual(listed.map((session) => ({ ...session, query: null })));
    expect((await howdah.succeed("sessions", "shop")).stdout).toMatch(
      new RegExp(`reports .* ${holder.processID} +update`),
    );

    expect(await asReader(`/sessions/${holder.processID}`, "DELETE")).toMatchObject(refusal(403, "Forbidden"));
    const { body } = await api(`/sessions/${holder.processID}`, "DELETE");
    expect((await waiting).rowCount).toBe(1);
    expect((await audit()).at(-1)).toMatchObject({
      action: "end-session",
      outcome: "succeeded",
      detail: body.description,
    });
    expect(body.description).toContain(`${holder.processID} of the binding default`);
  });

  test("are listed and ended while unfinished logins hold the superusers' connections too", async () => {
    const [primary] = await shop.healthy();
    const idle = await connect();
    const { hostname: host, port, username: user } = new URL(shop.direct(primary));
    const stalled = [];
    const stall = () =>
      new Promise((resolve, reject) => {
        const password = () => new Promise(() => resolve());
        stalled.push(new pg.Client({ host, port, user, database: "app", password }).on("error", () => {}));
        stalled.at(-1).connect().catch(reject);
      });
    const fill = async () => {
      for (;;) await stall();
    };
    try {
      // A short session of the agent's may hold one of the connections during a fill, and then leave it free.
      const whileFull = await eventually("every connection to be taken", async () => {
        await expect(fill()).rejects.toThrow("too many clients");
        const answer = await api(`/queries?node=${primary.id}`);
        return answer.status !== 200 && answer;
      });
      expect(whileFull).toMatchObject(refusal(503, "NotOpen", "too many clients"));
      expect(await sessions()).toMatchObject([{ pid: idle.processID }]);
      expect((await api(`/sessions/${idle.processID}`, "DELETE")).status).toBe(200);
    } finally {
      for (const { connection } of stalled) connection.stream.destroy();
    }
  });

  test("include a report on a standby, which can be ended there", async () => {
    const [, standby] = await shop.healthy();
    const client = await connect(shop.direct(standby));
    const report = client.query("select pg_sleep(600)").catch((error) => error);
    const running = await eventually("the report", async () =>
      (await sessions()).find(({ waiting_for }) => waiting_for),
    );
    expect(running).toMatchObject({ node: standby.id, pid: client.processID, waiting_for: "Timeout: PgSleep" });
    const ended = await howdah.json(endedSession, "sessions", "shop", "--end", String(running.pid));
    expect([ended.node, (await report).code]).toEqual([standby.id, "57P01"]);
  });

  test("show what of Howdah's blocks an app, but not its pid", async () => {
    const [holder, waiter] = [await connect(), await connect()];
    await holder.query("begin; lock people");
    const dump = howdah.run("export", "shop");
    const queued = "select from pg_locks where not granted";
    await eventually("the export to wait", async () => (await query(shop.uri, queued)).length > 0);
    const waiting = waiter.query("begin; lock people; commit");
    const blocked = await eventually("the wait", async () => (await sessions()).find(({ waiting_for }) => waiting_for));
    expect(blocked).toMatchObject({
      pid: waiter.processID,
      blocked_by: [holder.processID],
      blocked_by_other: ["maintenance, such as an export"],
    });
    await holder.query("commit");
    await Promise.all([dump, waiting]);
  });

  test("of Howdah's own cannot be ended", async () => {
    const own = await query(
      shop.uri,
      "select pid from pg_stat_activity where usename !~ '^binding_' or usename is null",
    );
    expect(own.length).toBeGreaterThan(3);
    for (const { pid } of own)
      expect(await api(`/sessions/${pid}`, "DELETE")).toMatchObject(refusal(404, "NoSuchSession"));
    expect(await api("/sessions/-1", "DELETE")).toMatchObject(refusal(400, "BadRequest", "process id"));
  });

  test("are spared while their commit waits for the standbys", async () => {
    const [, ...standbys] = await shop.healthy();
    const client = await connect();
    const processes = (await Promise.all(standbys.map(({ data_dir }) => processesIn(data_dir)))).flat();
    const receivers = processes.filter(({ command }) => command.includes("walreceiver"));
    for (const receiver of receivers) signalProcess(receiver, "SIGSTOP");
    const commit = client.query("insert into orders values ($1)", [-1]);
    try {
      const hasWaited = ({ waiting_for, state_changed_at }) =>
        waiting_for === "IPC: SyncRep" && Date.now() - Date.parse(state_changed_at) > 150;
      await eventually("the commit to wait", async () => (await sessions()).some(hasWaited));
      expect(await api(`/sessions/${client.processID}`, "DELETE")).toMatchObject(refusal(409, "CommitWaiting"));
    } finally {
      for (const receiver of receivers) signalProcess(receiver, "SIGCONT");
    }
    expect((await commit).rowCount).toBe(1);
    expect((await audit()).at(-1)).toMatchObject({ action: "end-session", outcome: "refused" });
  });
});

test("a database that an app has made is covered too", async () => {
  const parameters = JSON.stringify({ role_privileges: ["CREATEDB"] });
  const uri = (await howdah.succeed("bind", "shop", "tests", "-c", parameters)).stdout.trim();
  await query(uri, "create database shadow");
  const client = await connect(Object.assign(new URL(uri), { pathname: "/shadow" }).href);
  await client.query("select generate_series(1, 3)");
  expect(await sessions()).toMatchObject([{ pid: client.processID, binding: "tests", database: "shadow" }]);
  expect((await api("/queries")).body).toContainEqual(expect.objectContaining({ database: "shadow", rows: 3 }));
});

describe("queries", () => {
  test("are summed over the nodes, the costliest first, without Howdah's own or an app's stand-in", async () => {
    const [, standby] = await shop.healthy();
    await query(shop.uri, "create schema mine; create view mine.pg_stat_statements as select 1 / 0");
    await query(shop.uri, "alter database app set search_path = mine, public");
    expect(await asReader("/queries", "DELETE")).toMatchObject(refusal(403, "Forbidden"));
    await howdah.succeed("queries", "shop", "--reset");
    for (const uri of [shop.uri, reportsUri, shop.direct(standby)]) await query(uri, "select pg_sleep(0.1)");
    await query(shop.uri, "select generate_series(1, 7)");
    await howdah.succeed("bind", "shop", "another");
    await howdah.succeed("export", "shop");

    const costs = await howdah.json(queryCost.array(), "queries", "shop");
    expect(costs).toMatchObject([
      { query: "select pg_sleep($1)", calls: 3, rows: 3, mean_ms: costs[0].total_ms / 3 },
      { query: "select generate_series($1, $2)", calls: 1, rows: 7 },
    ]);
    expect(costs[0].total_ms).toBeGreaterThanOrEqual(300);
    expect((await api(`/queries?node=${standby.id}&limit=1`)).body).toMatchObject([{ calls: 1 }]);
    expect((await asReader("/queries")).body).toEqual(costs.map((cost) => ({ ...cost, query: null })));
    expect(await audit()).toContainEqual(expect.objectContaining({ action: "reset-queries", actor: "operator" }));
  });
});

test("the dashboard shows all three, ends a session, and keeps text from a read-only visitor", async () => {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const mishaps = [];
  const logIn = async (read_only) => {
    const page = await openPage(browser, mishaps);
    await page.goto((await howdah.admin("POST", "/admin/login-links", { body: { instance: id, read_only } })).body.url);
    return page;
  };
  const [page, reader] = [await logIn(false), await logIn(true)];
  const openTab = async (name, text) => {
    for (const each of [page, reader]) {
      await each.getByRole("navigation", { name: "Sections" }).getByRole("link", { name }).click();
      await each.locator(`#${name.toLowerCase()} tbody tr`).first().waitFor();
    }
    await shows(page, "tbody", text);
    expect(await reader.content()).not.toContain(text);
    expect(await reader.locator("main [data-dialog]").count()).toBe(0);
    await expectUsable(page);
  };

  const { holder, waiting } = await block();
  await openTab("Sessions", "private");
  await shows(page, "tbody tr:first-child", "Blocks 1 session");
  await shows(page, "tbody tr:last-child", `Waits for ${holder.processID}`);
  await page.getByRole("link", { name: `End session ${holder.processID}` }).click();
  await page.getByRole("dialog").getByRole("button", { name: "End session" }).click();
  await waiting;
  await shows(page, "body", "The session is ended.");

  await openTab("Queries", "pg_sleep");
  await confirm(page, "Reset");
  await shows(page, "#queries", "No query has been counted yet");

  await raise("'<img src=x> private' || repeat(' and more', 50)");
  await openTab("Logs", "private");
  await page.getByRole("link", { name: "Earlier" }).click();
  await page.getByRole("link", { name: "Latest" }).waitFor();
  await page.getByRole("link", { name: "Errors" }).click();
  await shows(page, "tbody", "duplicate key value");
  expect(mishaps).toEqual([]);
});

describe("the caps", () => {
  test("cut off a long message, and give the costliest queries of many", async () => {
    await raise("repeat('long ', 4000)");
    const cut = await eventually("the entry", async () =>
      (await messages()).find((text) => text.startsWith("long long")),
    );
    expect(cut.length).toBeGreaterThan(7000);
    expect(cut.length).toBeLessThanOrEqual(8001);

    const shapes = Array.from(
      { length: 520 },
      (_, count) => `select ${"1, ".repeat(count % 26)}${"true, ".repeat(count / 26)}1`,
    );
    await query(shop.uri, shapes.join("; "));
    expect((await api("/queries")).body).toHaveLength(50);
    expect((await api("/queries?limit=500")).body).toHaveLength(500);
    expect(await api("/queries?limit=501")).toMatchObject(refusal(400, "BadRequest", "from 1 to 500"));
  });

  test("bound the sessions of a node, and the blockers of each", async () => {
    // A queue of 1,500 real sessions would take gigabytes, so the agent's query reads stand-ins.
    const client = await connect();
    await client.query(`
      begin; create schema crowd; set local search_path = crowd, pg_catalog;
      create table crowd.pg_stat_activity as select * from pg_catalog.pg_stat_activity where false;
      insert into pg_stat_activity (pid, backend_type, usesysid, usename, wait_event_type, state_change)
        select pid, 'client backend', 1, 'app', 'Lock', now() + pid * interval '1 s' from generate_series(1, 1500) as pid;
      create function crowd.pg_blocking_pids(pid int) returns int[] return array(select generate_series(1, pid - 1))`);
    const session = { rows: async (_schema, sql, values) => (await client.query(sql, values)).rows };
    const listed = await listSessions(session, {});
    await client.query("rollback");
    expect(listed).toHaveLength(1000);
    expect(Math.max(...listed.map(({ blocked_by }) => blocked_by.length))).toBe(100);
  });
});

test("without a primary, the node that is left still tells its log and its sessions", async () => {
  const [primary, standby, left] = await shop.healthy();
  await howdah.succeed("node", "stop", "shop", standby.id);
  await howdah.succeed("pause", "shop");
  await howdah.succeed("node", "stop", "shop", primary.id);
  expect((await shop.status()).primary).toBeNull();

  const { stdout, stderr } = await howdah.succeed("logs", "shop");
  expect(stdout).toContain(left.id);
  expect(stderr).toContain(`${primary.id} is stopped`);
  const { status, headers } = await api("/sessions");
  expect([status, headers.get("howdah-missing-nodes")]).toEqual([200, [primary.id, standby.id].sort().join(", ")]);
  expect(await api(`/logs?node=${primary.id}`)).toMatchObject(refusal(503, "NodeUnreachable", "is stopped"));
});
