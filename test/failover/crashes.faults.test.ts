import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { eventually, processesIn, query } from "../harness/index.ts";
import { sharedLab } from "./shared-lab.ts";
import { connect } from "./workloads.ts";

const shared = sharedLab();

test("the locks and the routes say who the primary is", async () => {
  const { lab } = shared;
  const [primary, standby] = await lab.healthy();
  const routes = ["/primary", "/replica", "/read-only", "/health", "/liveness", "/readiness"];
  const get = (node, path, login = `lab:${lab.secret}`) =>
    fetch(`http://${node.host}:${node.infoPort}${path}`, { headers: { authorization: `Basic ${btoa(login)}` } });

  for (const node of lab.nodes) {
    expect(await node.lock("upstream_node.lock")).toBe(`${primary.id}\n`);
    expect(await node.lock("previous_address")).toBe(`${node.host}\n`);
    expect(existsSync(join(node.locksDir, "master_role.lock"))).toBe(node === primary);
    expect(existsSync(join(node.dataDir, "bootstrap_first.lock"))).toBe(true);
  }
  for (const method of ["GET", "HEAD", "OPTIONS"]) {
    expect(await Promise.all(routes.map((each) => primary.health(each, method)))).toEqual([
      200, 503, 200, 200, 200, 200,
    ]);
    expect(await Promise.all(routes.map((each) => standby.health(each, method)))).toEqual([
      503, 200, 200, 200, 200, 200,
    ]);
  }
  for (const path of ["/v1/status", "/v1/master", "/v1/replication_status", "/v1/history", "/anything"]) {
    expect((await get(primary, path, "lab:wrong")).status).toBe(401);
  }
  expect((await (await get(standby, "/v1/master")).json()).data).toEqual({ id: primary.id, node_ip: primary.host });
  expect((await (await get(standby, "/v1/replication_status")).json()).data).toMatchObject({
    pg_mode: "standby",
    upstream_node_id: primary.id,
  });
  expect((await (await get(primary, "/v1/status")).json()).data).toMatchObject({
    mode: "master",
    blocked: false,
    failover_in_progress: false,
    master_in_majority_partition: true,
  });
  await expect(query(primary.uri.replace(/app$/, "postgres"), "select")).rejects.toThrow(/pg_hba/);
});

test("a primary that is killed is replaced, and returns as a standby", async () => {
  const [old, ...others] = await shared.lab.healthy();

  await old.kill();
  await shared.writers.progress();
  const [successor] = await shared.lab.healthy(others);
  await old.start();

  expect((await shared.lab.healthy())[0]).toBe(successor);
  expect(await old.lock("upstream_node.lock")).toBe(`${successor.id}\n`);
  expect(existsSync(join(old.locksDir, "master_role.lock"))).toBe(false);
});

test("PostgreSQL does not outlive a killed agent", async () => {
  const [old, ...others] = await shared.lab.healthy();

  await old.endAgent("SIGKILL");

  await eventually("PostgreSQL to end", async () => (await processesIn(old.folder)).length === 0);
  await shared.lab.healthy(others);
});

test("a primary whose agent is frozen is replaced, and acknowledges nothing", async () => {
  const [old, ...others] = await shared.lab.healthy();
  const session = await connect(old.uri);

  await old.signal("SIGSTOP", "agent");
  await shared.lab.healthy(others);
  const commit = session.query("insert into writes values (-1)").then(() => "committed", String);
  const waiting = "select from pg_stat_activity where wait_event = 'SyncRep' and query like '%(-1)'";
  await eventually("the commit to wait", async () => (await old.asSuperuser(waiting)).length > 0);
  await old.signal("SIGCONT", "agent");

  expect(await old.health("/primary")).toBe(503);
  expect(await commit).toMatch(/terminat/i);
});

test("a voter that restarts just before the election reports all the WAL on its disk", async () => {
  const [primary, ahead, behind] = await shared.lab.healthy();
  await behind.stop();
  await shared.writers.progress();

  await Promise.all([primary.kill(), ahead.kill()]);
  await behind.start();
  await behind.until("be measured", ({ activity }) => activity.startsWith("No primary"));
  await ahead.start();

  expect(await shared.lab.primary([ahead, behind])).toBe(ahead);
});

test("after a power cut one node alone stays blocked, and a majority elects by itself", async () => {
  const { lab } = shared;
  const [old, second] = await lab.healthy();

  await Promise.all(lab.nodes.map((node) => node.kill()));
  await old.start();
  await old.until("be measured", ({ activity }) => activity.startsWith("No primary"));

  expect(await old.health("/primary")).toBe(503);
  await expect(query(old.uri, "select")).rejects.toThrow(/pg_hba.conf rejects/);
  await second.start();
  await lab.healthy([old, second]);
});

test("standbys that cannot open after a power cut, for a transaction of many subtransactions, elect one", async () => {
  const { lab } = shared;
  const [primary, ...standbys] = await lab.healthy();
  const session = await connect(primary.uri);
  const savepoints = Array.from(
    { length: 200 },
    (_, index) => `savepoint s; insert into writes values (${-2 - index})`,
  );
  await session.query(["begin", ...savepoints].join(";"));
  await primary.asSuperuser("checkpoint");
  for (const standby of standbys) {
    await shared.writers.missingOn(standby);
    await standby.asSuperuser("checkpoint");
  }

  const since = new Date();
  await Promise.all(lab.nodes.map((node) => node.kill()));
  await Promise.all(standbys.map((node) => node.start()));

  await lab.healthy(standbys);
  expect((await Promise.all(standbys.map((node) => node.decisions(since)))).join()).toContain("measuring its WAL");
  for (const standby of standbys) expect(await standby.decisions(since)).not.toContain("Cloning");
});

test("a stale postmaster.pid whose pid was reused stops no start, and its new owner is left alone", async () => {
  const [, standby] = await shared.lab.healthy();
  await standby.kill();
  const stranger = spawn("sleep", ["120"], { ...shared.lab.user, cwd: "/" });
  onTestFinished(() => void stranger.kill());
  const pidFile = join(standby.dataDir, "postmaster.pid");
  await writeFile(pidFile, (await readFile(pidFile, "utf8")).replace(/^\d+/, String(stranger.pid)));

  await standby.start();
  await shared.lab.healthy();

  expect([stranger.exitCode, stranger.signalCode]).toEqual([null, null]);
});

test("when only PostgreSQL is killed, a busy backend that it leaves behind is ended", async () => {
  const [old] = await shared.lab.healthy();
  const session = await connect(old.uri);
  const spinning = session.query("do $$ begin loop end loop; end $$").then(() => "finished", String);
  const active = "select from pg_stat_activity where state = 'active' and query like 'do %'";
  await eventually("the backend to be busy", async () => (await old.asSuperuser(active)).length > 0);

  expect(await old.signal("SIGKILL", "postmaster")).toBe(1);

  expect(await spinning).toMatch(/terminat/i);
});

test("apps that use every connection cause no failover", async () => {
  const [primary] = await shared.lab.healthy();
  const { term } = await primary.status();
  const refusal = await (async () => {
    for (let count = 0; count < 200; count++) await connect(primary.uri);
  })().catch(String);
  expect(refusal).toMatch(/connection slots|too many clients/);

  // The guard can still reload, and goes on looking for longer than any lease or silence.
  await shared.lab.publish();
  for (const untilMs = Date.now() + 3500; Date.now() < untilMs; ) {
    expect(await primary.status()).toMatchObject({ term, mode: "master", blocked: false });
  }
  await primary.asSuperuser("select pg_terminate_backend(pid) from pg_stat_activity where usename = 'binding_lab'");
});
