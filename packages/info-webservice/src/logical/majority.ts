// Waits as a synchronous commit would, for WAL that is already written, and without writing any.
import { setTimeout as sleep } from "node:timers/promises";
import { SerialQueue } from "@howdah/host";
import { commitQuorum } from "@howdah/quorum";
import * as z from "zod";
import { REPLICATION_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";

const LONGEST_PAUSE_MS = 100;

const POSITIONS = {
  name: "flush_positions",
  text: `
    SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS lsn,
      (SELECT coalesce(json_agg(json_build_object('id', application_name, 'lsn', flush_lsn - '0/0')), '[]')
       FROM pg_stat_replication WHERE usename = '${REPLICATION_ROLE}' AND flush_lsn IS NOT NULL) AS standbys`,
};
const positions = z.object({ lsn: z.number(), standbys: z.array(z.object({ id: z.string(), lsn: z.number() })) });

/** Callers that come during one wait share the next. */
export class MajorityWait {
  readonly #queue = new SerialQueue();
  readonly #primary: () => Server;
  #next: Promise<void> | null = null;

  /** `primary` throws unless this node serves. */
  constructor(primary: () => Server) {
    this.#primary = primary;
  }

  /** Returns once a majority of the voters has flushed all that the primary had flushed at the call. */
  reached(): Promise<void> {
    this.#next ??= this.#queue.run("wait", () => {
      this.#next = null;
      return this.#wait();
    });
    return this.#next;
  }

  async #wait(): Promise<void> {
    const server = this.#primary();
    let target: number | undefined;
    for (let pauseMs = 1; this.#primary() === server; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      const { lsn, standbys } = await (await server.session()).row(positions, POSITIONS);
      const { count, of } = commitQuorum(server.config.node_id, server.part.voters ?? []);
      const needed = target ?? lsn;
      const hasIt = (id: string): boolean => standbys.some((standby) => standby.id === id && standby.lsn >= needed);
      if (server.part.voters && of.filter(hasIt).length >= count) return;
      target = needed;
      await sleep(pauseMs);
    }
    throw new Error("PostgreSQL has been restarted.");
  }
}
