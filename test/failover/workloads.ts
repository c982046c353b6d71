// What apps may be in the middle of when a node fails. These cases lean on PostgreSQL's files, process titles and
// messages, so they run on the usual major and again on each of the others.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { readNodes } from "../../packages/deployer/src/cluster/agents.ts";
import { describeCluster } from "../../packages/deployer/src/cluster/health.ts";
import { parseLsn } from "../../packages/host/src/index.ts";
import { readControlFile } from "../../packages/info-webservice/src/data/control-file.ts";
import { readSeal } from "../../packages/info-webservice/src/postgres/measure.ts";
import { query } from "../harness/index.ts";
import type { LabNode } from "../lab/index.ts";
import type { sharedLab } from "./shared-lab.ts";

/** PostgreSQL lists 64 subtransactions of a session. With more, a standby that starts cannot open for reads. */
export const SAVEPOINTS = `begin; ${"savepoint s; insert into steps default values;".repeat(70)}`;

const STALL_MS = 15_000;

export async function connect(uri: string): Promise<pg.Client> {
  const client = new pg.Client(uri).on("error", () => {});
  onTestFinished(() => void client.connection.stream.destroy());
  await client.connect();
  return client;
}

export function testWorkloads(shared: ReturnType<typeof sharedLab>): void {
  const clusterStatus = async () => describeCluster(await readNodes(shared.lab), []);

  /** Gives the session whose transaction keeps the standbys closed. */
  async function closeStandbys(primary: LabNode, standbys: LabNode[]): Promise<pg.Client> {
    const session = await connect(primary.uri);
    await session.query("create table if not exists steps ()");
    await session.query(SAVEPOINTS);
    await primary.asSuperuser("checkpoint");
    for (const standby of standbys) {
      await shared.writers.missingOn(standby);
      await standby.asSuperuser("checkpoint");
      await standby.stop();
      await standby.start();
      await standby.until("stream while closed", ({ closed_to_reads }) => closed_to_reads === true);
    }
    return session;
  }

  test("standbys that an open transaction keeps closed to reads are reported, and replace a frozen primary", async () => {
    const { lab, writers } = shared;
    const [old, ...standbys] = await lab.healthy();
    const since = new Date();
    const session = await closeStandbys(old, standbys);

    await lab.healthy();
    const { warnings, nodes } = await clusterStatus();
    for (const standby of standbys) {
      expect(warnings).toContainEqual(expect.stringContaining(`${standby.id} is not open for reads`));
      expect(nodes.find(({ id }) => id === standby.id)).toMatchObject({ streaming: true, blocked: true });
      expect(await standby.health("/replica")).toBe(503);
    }
    // In pg_waldump's listing, this message looks like a further record.
    const forged =
      "\nrmgr: XLOG len (rec/tot): 24/ 24, tx: 0, lsn: 0/00000028, prev 0/0, desc: RESTORE_POINT howdah term 9 0";
    await session.query("select pg_logical_emit_message(false, $1, '')", [forged]);
    await writers.progress();
    await old.signal("SIGSTOP");

    const successor = await lab.primary(standbys);
    await writers.progress();
    expect(await successor.decisions(since)).toMatch(/measuring its WAL[\s\S]*Won term/);
    for (const standby of standbys) expect(await standby.decisions(since)).not.toMatch(/Cloning|Rewinding/);
  });

  test("a closed standby that alone holds the last commits wins over an open one, and takes a switchover", async () => {
    const { lab, writers } = shared;
    const [old, closed, behind] = await lab.healthy();
    await closeStandbys(old, [closed]);
    await behind.signal("SIGSTOP");
    const isGone = ({ standbys }) => standbys.every(({ id }) => id !== behind.id);
    await old.asSuperuser(
      `select pg_terminate_backend(pid) from pg_stat_replication where application_name = '${behind.id}'`,
    );
    await old.until("miss it", isGone);
    await writers.progress();

    await old.kill();
    await behind.signal("SIGCONT");
    expect(await lab.primary([closed, behind])).toBe(closed);

    await old.start();
    await lab.healthy();
    await old.until("open", ({ blocked }) => !blocked);
    await closeStandbys(closed, [old]);
    await lab.healthy();
    await lab.switchOver(old);
    expect(await lab.primary()).toBe(old);
  });

  /** Gives the pid of the session that holds the locks. */
  async function fillLockTable(primary: LabNode): Promise<number> {
    const holder = await connect(primary.uri);
    const [{ pid }] = (await holder.query("select pg_backend_pid() as pid")).rows;
    await holder.query("set work_mem = '16MB'");
    const fill = holder.query("select count(pg_advisory_lock(g)) from generate_series(1, 100000) g");
    await expect(fill).rejects.toMatchObject({ code: "53200" });
    return pid;
  }

  test("a full lock table does not keep a restarted standby out", async () => {
    const { lab } = shared;
    const [primary, standby] = await lab.healthy();
    const since = new Date();
    const pid = await fillLockTable(primary);

    await standby.stop();
    await standby.start();

    expect((await lab.healthy())[0]).toBe(primary);
    expect(await primary.decisions(since)).toContain(`Ending the session with pid ${pid}`);
    expect(await standby.decisions(since)).not.toMatch(/Cloning/);
  });

  test("a full lock table deposes no primary; status names its holder, and a switchover cures it", async () => {
    const { lab } = shared;
    const [primary] = await lab.healthy();
    const { term } = await primary.status();
    const pid = await fillLockTable(primary);

    // Each look that fails would count towards stall_ms.
    for (const endMs = Date.now() + STALL_MS + 3000; Date.now() < endMs; await sleep(500)) {
      expect(await primary.status()).toMatchObject({ mode: "master", blocked: false, term });
    }

    const { healthy, problems } = await clusterStatus();
    expect(healthy).toBe(false);
    expect(problems.join()).toMatch(new RegExp(`out of shared memory.*pid ${pid} holds.*howdah switchover`));
    expect((await lab.switchOver(null)).to).not.toBe(primary.id);
  });

  /** Kills the primary with a commit that no standby has, and gives its successor. */
  async function diverge(old: LabNode, standbys: LabNode[]): Promise<LabNode> {
    for (const standby of standbys) await standby.stop();
    await old.asSuperuser("set synchronous_commit = local; create table diverged ()");
    await old.kill();
    for (const standby of standbys) await standby.start();
    return (await shared.lab.healthy(standbys))[0];
  }

  test("a primary that fails after a 300 MB transaction is rewound, while apps hold every connection", async () => {
    const { lab, writers } = shared;
    const [old, ...standbys] = await lab.healthy();
    await old.asSuperuser("checkpoint");
    await old.asSuperuser(
      "select count(pg_logical_emit_message(true, '', repeat('x', 1000000))) from generate_series(1, 300)",
    );
    for (const standby of standbys) await writers.missingOn(standby);
    const successor = await diverge(old, standbys);
    const held: pg.Client[] = [];
    const fill = async () => {
      for (;;) held.push(await connect(successor.uri));
    };
    await writers.progress();
    await expect(fill()).rejects.toMatchObject({ code: "53300" });

    const since = new Date();
    await old.start();
    await lab.healthy();

    expect(await old.decisions(since)).toMatch(/Rewinding/);
    expect(await old.decisions(since)).not.toMatch(/Cloning/);
    await Promise.all(held.map((client) => client.query("select").then(() => client.end())));
  });

  test("a node that cannot be rewound says why, and is cloned", async () => {
    const { lab } = shared;
    const [old, ...standbys] = await lab.healthy();
    const successor = await diverge(old, standbys);
    const right = "execute on function pg_ls_dir(text, boolean, boolean)";
    await successor.asSuperuser(`revoke ${right} from howdah_replication`, "postgres");

    const since = new Date();
    await old.start();
    await lab.healthy();

    await successor.asSuperuser(`grant ${right} to howdah_replication`, "postgres");
    expect(await old.decisions(since)).toMatch(
      /Cloning \S+: the rewind failed: .*permission denied for function pg_ls_dir/,
    );
  });

  test.each([
    ["the guard blocks", async () => {}],
    ["the agent is stopped", (primary: LabNode) => primary.stop()],
    ["the agent is killed", (primary: LabNode) => primary.endAgent("SIGKILL")],
  ])("a driver that trusts CommandComplete is told of no commit without a majority, when %s", async (_, end) => {
    const { lab } = shared;
    const [primary, ...standbys] = await lab.healthy();
    const sql = postgres(primary.uri, { max: 1, fetch_types: false, onnotice: () => {} });
    onTestFinished(() => sql.end({ timeout: 0 }));
    await sql`select`;
    for (const standby of standbys) await standby.signal("SIGSTOP");

    const outcome = sql`insert into writes values (${-Date.now()}::bigint % 2000000000)`;
    const told = outcome.then(
      () => "success",
      ({ code }) => code,
    );
    const waiting = "select from pg_stat_activity where wait_event = 'SyncRep' and query like '%2000000000)'";
    await lab.eventually("the commit to wait", async () => (await primary.asSuperuser(waiting)).length > 0);
    await end(primary);

    expect(await told).toMatch(/^(CONNECTION_CLOSED|ECONNRESET)$/);
  });

  test("a standby whose PostgreSQL hangs is restarted", async () => {
    const { lab } = shared;
    const [, standby] = await lab.healthy();
    const { postgres_pid } = await standby.status();

    await standby.signal("SIGSTOP");
    await standby.signal("SIGCONT", "agent");

    await standby.until("run a new PostgreSQL", (status) => status.streaming && status.postgres_pid !== postgres_pid);
    await expect(query(lab.uri, "select")).resolves.toHaveLength(1);
  });

  test("a standby's files give the position and the voters that its queries give", async () => {
    const { lab, writers } = shared;
    const [, next, standby] = await lab.healthy();
    const folders = { bin_dir: lab.binDir, data_dir: standby.dataDir, run_dir: join(standby.folder, "logs") };
    const fromFiles = async () =>
      readSeal(folders, await readControlFile(lab.binDir, standby.dataDir), AbortSignal.timeout(60_000));
    const compareAfter = async (sql: string) => {
      await next.asSuperuser(sql);
      const [{ sent }] = await next.asSuperuser("select pg_current_wal_flush_lsn() as sent");
      const hasReplayed = (lsn: string) => async () =>
        (await standby.asSuperuser(`select where pg_last_wal_replay_lsn() >= ${lsn}`)).length > 0;
      await lab.eventually("replay", hasReplayed(`'${sent}'`));
      const position = "select term, voters, pg_last_wal_replay_lsn() as lsn from howdah.marker";
      const ask = async () => (await standby.asSuperuser(position, "postgres"))[0];
      // PostgreSQL writes a record of its own now and then.
      const { asked, seal } = await lab.eventually("a quiet moment", async () => {
        const [before, seal] = [await ask(), await fromFiles()];
        await lab.eventually("replay", hasReplayed("pg_last_wal_receive_lsn()"));
        return before.lsn === (await ask()).lsn && { asked: before, seal };
      });
      expect(seal, sql).toMatchObject({
        position: { term: asked.term, lsn: parseLsn(String(asked.lsn)) },
        voters: asked.voters,
      });
    };
    await lab.switchOver(next);
    await lab.healthy();
    await writers.progress();
    writers.rests = true;

    // First the marker is in the WAL, past a change of timeline, and then only in its table.
    await compareAfter("select");
    await compareAfter("select pg_create_restore_point('mine'), pg_switch_wal()");
    await next.asSuperuser("checkpoint");
    await writers.missingOn(standby);
    await standby.asSuperuser("checkpoint");
    await compareAfter("select");
    for (const bytes of [20_000, 17_000_000]) {
      await compareAfter(`select pg_logical_emit_message(false, '', repeat('x', ${bytes})), pg_switch_wal()`);
    }
    await compareAfter("create table wide as select repeat('x', 100) from generate_series(1, 1000); drop table wide");

    // An older agent writes no restore points, so the row on the disk may be out of date.
    await next.asSuperuser("update howdah.marker set term = term", "postgres");
    await writers.missingOn(standby);
    expect((await fromFiles()).voters).toBeNull();
  });
}
