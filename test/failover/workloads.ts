// What apps may be in the middle of when a node fails. These cases lean on PostgreSQL's files, process titles and
// messages, so they run on the usual major and again on each of the others.
import { join } from "node:path";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { readNodes } from "../../packages/deployer/src/cluster/agents.ts";
import { describeCluster } from "../../packages/deployer/src/cluster/health.ts";
import { parseLsn } from "../../packages/host/src/index.ts";
import { readControlFile } from "../../packages/info-webservice/src/data/control-file.ts";
import { readSeal } from "../../packages/info-webservice/src/postgres/measure.ts";
import type { LabNode } from "../lab/index.ts";
import type { sharedLab } from "./shared-lab.ts";

/** PostgreSQL lists 64 subtransactions of a session. With more, a standby that starts cannot open for reads. */
export const SAVEPOINTS = `begin; ${"savepoint s; insert into steps default values;".repeat(70)}`;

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
