// All that can be done while apps still write: copy the primary, and find out whether the copy would upgrade.
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, HowdahError } from "@howdah/contracts";
import { runProgram, waitFor } from "@howdah/host";
import * as z from "zod";
import { memberOf } from "../config.ts";
import { icuOptions } from "../data/initialize.ts";
import { connectionTo } from "../postgres/replication.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { inOwnDatabase, ownLogin, Session } from "../postgres/session.ts";
import { Scratch } from "../restore/scratch.ts";
import { assertCanBeBackedUp } from "./backup-support.ts";
import { rehearse } from "./rehearse.ts";
import { type UpgradeStaging, withScratchPair } from "./staging.ts";

/** Not a node's id: commits must not count the copy as a standby that holds them. */
const APPLICATION = "howdah_upgrade";
const STANDSTILL_MS = 45_000;
/** Each round has less to replay than the last, unless apps write faster than the copy replays. */
const MOST_ROUNDS = 5;
const SHORT_ROUND_MS = 1000;

const origin = z.object({
  encoding: z.string(),
  collate: z.string(),
  ctype: z.string(),
  icu: z.string().nullable(),
  segmentMb: z.int(),
});
/** The column of the ICU locale is missing in 14, and has another name from 17 on. */
const ORIGIN = `
  SELECT pg_encoding_to_char(encoding) AS encoding, datcollate::text AS collate, datctype::text AS ctype,
    coalesce(columns->>'datlocale', columns->>'daticulocale') AS icu,
    (pg_size_bytes(current_setting('wal_segment_size')) / 1024 / 1024)::int AS "segmentMb"
  FROM pg_database, to_jsonb(pg_database) AS columns WHERE datname = 'template0'`;
const position = z.object({ lsn: z.number() });

/** Runs on the serving primary. Gives the indexes that the upgrade would rebuild, and leaves the copy stopped. */
export async function prepare(config: AgentConfig, order: UpgradeStaging): Promise<string[]> {
  await mkdir(order.folder, { recursive: true, mode: 0o700 });
  return withScratchPair(config, order, async (pair) => {
    const { old, fresh, sockets } = pair;
    const rehearsal = Scratch.at(order.next, join(order.folder, "rehearsal"));
    const like = await onPrimary(config, (session) => session.row(origin, ORIGIN));
    await Promise.all([copyPrimary(config, old), initialize(fresh, like), initialize(rehearsal, like)]);
    await assertCanBeBackedUp(rehearsal);
    await old.start(
      {
        hot_standby: true,
        archive_mode: false,
        unix_socket_directories: `${sockets},..`,
        primary_conninfo: connectionTo(config, config.node_id, APPLICATION),
        wal_receiver_create_temp_slot: true,
        max_standby_streaming_delay: -1,
      },
      {},
    );
    const indexes = await rehearse(pair, rehearsal);
    await catchUp(config, old);
    await old.stop("shut down in recovery");
    return indexes;
  });
}

async function copyPrimary(config: AgentConfig, { data, folder }: Scratch): Promise<void> {
  await mkdir(folder, { mode: 0o700 });
  const from = [`--dbname=${connectionTo(config, config.node_id, APPLICATION)}`, "--no-password"];
  const how = ["--checkpoint=fast", "--no-manifest", "--no-estimate-size"];
  await runProgram(join(config.bin_dir, "pg_basebackup"), [...from, ...how, `--pgdata=${data}`]);
  await writeFile(join(data, "standby.signal"), "");
}

/** Every instance has checksums. */
async function initialize({ config, data }: Scratch, like: z.infer<typeof origin>): Promise<void> {
  await runProgram(join(config.bin_dir, "initdb"), [
    ...["--data-checksums", "--auth=reject", "--no-sync", `--username=${SUPERUSER}`],
    ...[`--encoding=${like.encoding}`, `--locale=${like.ctype}`, `--lc-collate=${like.collate}`],
    ...icuOptions(like.icu),
    `--wal-segsize=${like.segmentMb}`,
    data,
  ]);
}

/** What is left after this is replayed while apps wait, from the last checkpoint on. */
async function catchUp(config: AgentConfig, copy: Scratch): Promise<void> {
  for (let round = 1; round <= MOST_ROUNDS; round++) {
    const startedAtMs = performance.now();
    const { lsn } = await onPrimary(config, async (session) => {
      await session.run("CHECKPOINT");
      return session.row(position, "SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS lsn");
    });
    await inOwnDatabase(copy, async (session) => {
      await replayTo(session, lsn);
      await session.run("CHECKPOINT");
    });
    if (performance.now() - startedAtMs < SHORT_ROUND_MS) return;
  }
}

async function replayTo(session: Session, target: number): Promise<void> {
  const onTimeout = (): Error => new HowdahError("failed", "ClusterStuck", "The copy gets no WAL from the primary.");
  for (let reached = 0; reached < target; ) {
    const further = async (): Promise<number | false> => {
      const lsn = await replayedLsn(session);
      return lsn > reached && lsn;
    };
    reached = await waitFor(further, { timeoutMs: STANDSTILL_MS, onTimeout });
  }
}

export async function replayedLsn(session: Session): Promise<number> {
  return (await session.row(position, "SELECT (pg_last_wal_replay_lsn() - '0/0')::float8 AS lsn")).lsn;
}

async function onPrimary<T>(config: AgentConfig, work: (session: Session) => Promise<T>): Promise<T> {
  process.chdir(config.run_dir);
  const { port } = memberOf(config, config.node_id);
  const session = await Session.open(port, ownLogin(config.properties.postgresql.version));
  return work(session).finally(() => session.close());
}
