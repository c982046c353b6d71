import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { eventually, type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { progress, type Result } from "../report.ts";
import { INSTANCE, readStatus, startHowdahCluster } from "../systems/howdah.ts";

const THROUGH_ROUTER = 8;
const PAUSE_MS = 20;

interface Session {
  answers: number;
  dropped: boolean;
  /** As the session itself last saw it. */
  workMem: string | undefined;
}

export async function reload(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  const cluster = await startHowdahCluster(howdah);
  await cluster.settle();
  const direct = (await readStatus(howdah)).nodes.map(({ port }) => Object.assign(new URL(cluster.uri), { port }).href);
  const uris = [...Array.from({ length: THROUGH_ROUTER }, () => cluster.uri), ...direct];
  const stopping = new AbortController();
  const sessions = uris.map((uri) => ({ uri, answers: 0, dropped: false, workMem: undefined }));
  const loops = sessions.map((session) => keepAsking(session.uri, session, stopping.signal));
  const allSee = (what: string, sees: (session: Session) => boolean): Promise<boolean> =>
    eventually(`every session to see ${what}`, () => sessions.every((session) => session.dropped || sees(session)));
  const update = (parameters: object): Promise<unknown> =>
    howdah.succeed("update", INSTANCE, "-c", JSON.stringify(parameters));

  try {
    await allSee("an answer", ({ answers }) => answers > 0);
    for (let round = 1; round <= rounds; round++) {
      await update({ force_certificate_rotation: true });
      const wanted = `${10 + round}MB`;
      await update({ work_mem: wanted });
      await allSee(`work_mem = ${wanted}`, ({ workMem }) => workMem === wanted);
      // A new connection has to accept the new certificate too.
      await query(cluster.uri, "select 1");
      progress(`  round ${round}: ${sessions.filter(({ dropped }) => dropped).length} of ${sessions.length} dropped`);
    }
  } finally {
    stopping.abort();
    await Promise.all(loops);
  }
  const samples = [sessions.filter(({ dropped }) => dropped).length];
  return [{ what: "Connections dropped", unit: "", samples, targets: [{ on: "figure", is: "at most", limit: 0 }] }];
}

/** It never connects again, so any error is a dropped connection. */
async function keepAsking(uri: string, session: Session, signal: AbortSignal): Promise<void> {
  const client = new pg.Client({ connectionString: uri, query_timeout: 10_000 }).on("error", () => {});
  try {
    await client.connect();
    while (!signal.aborted) {
      session.workMem = (await client.query<{ work_mem: string }>("show work_mem")).rows[0]?.work_mem;
      session.answers++;
      await sleep(PAUSE_MS);
    }
  } catch {
    session.dropped = true;
  } finally {
    await client.end();
  }
}
