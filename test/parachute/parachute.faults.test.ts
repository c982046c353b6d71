// One cluster with a small plan, through the product's own doors: its exports, then its disk filling up.
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { findPostgresInstallations, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, planNamed, query, runToEnd, startHowdah } from "../harness/index.ts";
import { canWrite, fill, openSession, READ_ONLY } from "./kit.ts";

const MIB = 1024 * 1024;
const plan = (name, disk_size_mb) => planNamed(name, { values: { nodes: 3, disk_size_mb } });

let howdah: Howdah;
let id: string;
let uri: string;
let token: string;
let binDir: string;

const admin = async (method, path, body) => (await howdah.admin(method, `/admin/instances/shop${path}`, { body })).body;
const status = () => admin("GET", "/status");
const statusWhen = (what, holds) => eventually(what, () => status().then((found) => holds(found) && found));
const bind = async (name) => (await admin("PUT", `/bindings/${name}`)).credentials.uri;
const issueToken = async (body) => (await admin("POST", "/tokens", body)).token;

async function update(body) {
  const { operation } = await admin("PATCH", "", body);
  const poll = async () => (await howdah.admin("GET", `/admin/operations/${operation}`)).body.state;
  await eventually("the update", async () => (await poll()) !== "in progress");
  expect(await poll()).toBe("succeeded");
}

beforeAll(async () => {
  howdah = await startHowdah({
    config: { plans: [plan("small", 100), plan("large", 1000)] },
    dataDirName: "a-data-dir-with-a-name-so-long-that-no-socket-below-it-has-a-usable-path",
  });
  await howdah.succeed("create", "shop", "--plan", "small");
  id = (await status()).instance_id;
  [uri, token] = [await bind("app"), await issueToken({})];
  binDir = (await findPostgresInstallations(process.env.HOWDAH_PG_BIN))[0].binDir;
  await query(
    uri,
    `create table notes (text text); create table bulk (text text); create table "odd ""name"" %s" (text text);
     insert into notes values ('héllo'), (e'two\\nlines'); ${fill("bulk", 32)}`,
  );
});
afterAll(() => howdah?.dispose());

describe("export", () => {
  const get = (signal = null) =>
    fetch(`${howdah.connection.url}/v1/instances/${id}/export`, {
      headers: { authorization: `bearer ${token}` },
      signal,
    });
  const dumps = async () => (await howdah.processes()).filter(({ command }) => command.includes("pg_dump"));
  const noDumps = () => eventually("pg_dump to end", async () => (await dumps()).length === 0);
  const lastExport = async () => (await admin("GET", "/events")).findLast(({ action }) => action === "export");

  test("a dump loads into an empty database through an ordinary binding, in either format", async () => {
    await howdah.succeed("export", "shop", "-o", "shop.sql");
    const file = join(howdah.scratch, "shop.sql");
    const contents = "select (select array_agg(text) from notes) as notes, (select count(*) from bulk) as bulk";
    const before = await query(uri, contents);
    await query(uri, 'drop table notes, bulk, "odd ""name"" %s"');

    const loaded = await runToEnd(join(binDir, "psql"), ["-X", "-v", "ON_ERROR_STOP=1", "-f", file, uri]);

    expect(loaded).toMatchObject({ code: 0, stderr: "" });
    expect(await query(uri, contents)).toEqual(before);
    expect((await stat(file)).mode & 0o777).toBe(0o600);
    expect(await lastExport()).toMatchObject({ outcome: "succeeded" });

    await howdah.succeed("export", "shop", "--format", "custom", "-o", "shop.dump");
    const args = ["--table=notes", "--file=-", join(howdah.scratch, "shop.dump")];
    expect((await runToEnd(join(binDir, "pg_restore"), args)).stdout).toContain("héllo");
  });

  test("a read-only token, an unknown format and an existing file are refused", async () => {
    const path = `/v1/instances/${id}/export`;
    expect((await howdah.api(await issueToken({ read_only: true }), "GET", path)).status).toBe(403);
    expect((await howdah.api(token, "GET", `${path}?format=tar`)).status).toBe(400);
    const kept = await howdah.writeFile("kept.sql", "kept");
    expect(await howdah.run("export", "shop", "-o", kept)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("exists already"),
    });
    expect(await readFile(kept, "utf8")).toBe("kept");
  });

  test("pg_dump waits for a slow reader, holds no secret, and ends when the reader leaves", async () => {
    const leaving = new AbortController();
    const answers = [await get(leaving.signal), await get(leaving.signal)];
    expect(answers[0].headers.get("content-disposition")).toMatch(/^attachment; filename="?shop-\w+\.sql"?$/);

    expect((await get()).status).toBe(409);
    const waiting = await dumps();
    expect(waiting).toHaveLength(2);
    expect(waiting[0].command).toMatch(/pg_dump( --[\w=-]+)+ ?$/);

    leaving.abort();
    await noDumps();
    await eventually("the audit trail", async () => (await lastExport()).detail === "The caller went away.");
  });

  test("a dump that fails midway is an error to the client, and to psql", async () => {
    const answer = await get();
    signalProcess((await dumps())[0], "SIGKILL");
    const chunks = [];
    const reading = (async () => {
      for await (const chunk of answer.body) chunks.push(chunk);
    })();

    await expect(reading).rejects.toThrow("terminated");
    const file = await howdah.writeFile("broken.sql", Buffer.concat(chunks));
    const neverCommitted = ["-c", 'begin; drop table notes, bulk, "odd ""name"" %s"', "-f", file];
    const loaded = await runToEnd(join(binDir, "psql"), ["-X", "-v", "ON_ERROR_STOP=1", ...neverCommitted, uri]);
    expect(loaded).toMatchObject({ code: 3, stderr: expect.stringMatching(/end-of-copy marker|THE/) });
    await eventually("the audit trail", async () => (await lastExport()).detail.includes("broke off"));
  });

  test("the command leaves no file when the dump fails", async () => {
    await openSession(uri, "begin", "lock table notes");
    const running = howdah.start(["export", "shop", "-o", "failed.sql"]);
    signalProcess(await eventually("pg_dump", async () => (await dumps())[0]), "SIGKILL");

    expect(await running.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("pg_dump failed") });
    expect((await readdir(howdah.scratch)).filter((name) => name.startsWith("failed"))).toEqual([]);
  });
});

describe("parachute", () => {
  test("past the threshold apps cannot write, open sessions included; reads and binds work, and it says why", async () => {
    const { primary, nodes, disk } = await status();
    expect(disk).toMatchObject({ size_bytes: 100 * MIB, limit_bytes: 80 * MIB, parachute: null });
    await update({ parameters: { max_disk_threshold: 45 } });
    const idle = await openSession(uri, "insert into notes values ('before')");
    const begun = await openSession(uri, "begin");

    await query(uri, "create table extra (text text) with (autovacuum_enabled = off)");
    // The parachute may end this very statement.
    await query(uri, fill("extra", 8)).catch(() => {});
    await eventually("writes to stop", async () => !(await canWrite(uri).catch(() => true)));
    await eventually("the open transaction to end", () => begun.query("select").then(() => false, Boolean));

    await expect(idle.query("insert into notes values ('after')")).rejects.toMatchObject(READ_ONLY);
    await expect(idle.query("create table more ()")).rejects.toMatchObject(READ_ONLY);
    expect((await idle.query("select from notes where text = 'before'")).rowCount).toBe(1);
    expect(await canWrite(await bind("late"))).toBe(false);
    expect(await admin("DELETE", "/bindings/late")).toEqual({});
    const why = /parachute is open.*plan's disk is 45 MiB/;
    expect(await howdah.run("status", "shop")).toMatchObject({ code: 1, stdout: expect.stringMatching(why) });
    expect((await howdah.api(token, "GET", `/v1/instances/${id}/nodes`)).body).toMatchObject({
      healthy: false,
      primary,
      problems: [expect.stringMatching(why)],
      disk: { parachute: "plan" },
      nodes: nodes.map(({ term }) => ({ term, blocked: false })),
    });
  });

  test("a session that overrules read-only and goes on filling the disk loses INSERT", async () => {
    const insist = (table) =>
      query(uri, `begin read write; ${fill(table, 0.25)}; commit`).then(
        () => null,
        (error) => error,
      );

    await eventually("inserts to be denied", async () => (await insist("extra"))?.code === "42501");

    expect(await insist('"odd ""name"" %s"')).toMatchObject({ code: "42501" });
    await statusWhen("the status to say so", ({ problems }) => /INSERT is withdrawn/.test(problems[0]));
  });

  test("it is open on the next primary from its first session", async () => {
    const { primary, nodes } = await status();
    process.kill(nodes.find((node) => node.id === primary).agent_pid, "SIGKILL");

    const ask = "select current_setting('transaction_read_only') as read_only, inet_server_port() as port";
    const oldPort = nodes.find((node) => node.id === primary).port;
    const [first] = await eventually("a new primary", async () => {
      const rows = await query(uri, ask).catch(() => null);
      return rows && (rows[0].port !== oldPort || (await status()).nodes[0].term > nodes[0].term) && rows;
    });

    expect(first.read_only).toBe("on");
    await statusWhen("all nodes to be back", ({ problems }) => /^The parachute is open[^|]*$/.test(problems.join("|")));
  });

  test("a developer frees space, and it lifts by itself with every right given back", async () => {
    const app = await openSession(uri);
    await openSession(
      uri,
      "set default_transaction_read_only = off",
      "delete from notes where text = 'probe'",
      "vacuum full notes",
      "truncate extra",
      "drop table extra",
    );

    await statusWhen("the parachute to lift", ({ healthy }) => healthy);
    await eventually("writes to resume", () => canWrite(uri));

    await app.query(`insert into "odd ""name"" %s" values ('again')`);
    expect(await query(uri, "select from pg_roles where rolname = 'howdah_parachute'")).toEqual([]);
  });

  test("a lower threshold opens it, and 0 or a larger plan lifts it, by the time the update ends", async () => {
    await update({ parameters: { max_disk_threshold: 10 } });
    expect(await canWrite(uri)).toBe(false);
    await update({ parameters: { max_disk_threshold: 0 } });
    expect(await canWrite(uri)).toBe(true);
    await update({ parameters: { max_disk_threshold: 10 } });
    await update({ plan: "large" });
    expect(await canWrite(uri)).toBe(true);

    const refusal = await admin("PATCH", "", { parameters: { max_disk_threshold: 101 } });
    expect(refusal.description).toContain("max_disk_threshold must be a whole percentage");
  });
});
