// A worker that took an operation and could not reach its nodes would fail it, or lay out a second set. So the control
// database remembers where the nodes are, and refuses a process that looks for them elsewhere.
import { createHash } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { liveInstances } from "./instances.ts";
import { lockUntilCommit } from "./jobs/lock.ts";

export interface DirectorIdentity {
  /** Stays the same when a data dir is moved. */
  id: string;
  /** Processes may run at the same time only where this is the same. */
  reach: string;
  /** Completes "deploys through ...". */
  description: string;
}

interface Row extends Pick<DirectorIdentity, "id" | "description"> {
  sessions: string;
}

/** Lets `checkDirectorIdentity` see whether such processes still run. */
export function sessionName(identity: DirectorIdentity | undefined): string {
  if (!identity) return "howdah";
  return `howdah ${createHash("sha256").update(`${identity.id} ${identity.reach}`).digest("hex").slice(0, 16)}`;
}

export function checkDirectorIdentity(db: Knex, identity: DirectorIdentity): Promise<void> {
  const own: Row = { id: identity.id, description: identity.description, sessions: sessionName(identity) };
  return db.transaction(async (trx) => {
    await lockUntilCommit(trx, "site");
    const known = await trx<Row>("site").first();
    if (known?.sessions === own.sessions) return;
    if (known && (await isInUse(trx, known, own))) throw otherDirector(known, own);
    await trx("site").insert(own).onConflict("only_row").merge();
  });
}

async function isInUse(trx: Knex.Transaction, known: Row, own: Row): Promise<boolean> {
  if (known.id !== own.id && (await liveInstances(trx).first("id"))) return true;
  const sessions = trx("pg_stat_activity").where({ application_name: known.sessions });
  return (await sessions.whereRaw("datname = current_database()").first("pid")) !== undefined;
}

function otherDirector(known: Row, own: Row): HowdahError {
  const message = `This control database deploys through ${known.description}, and this process would use ${own.description}.`;
  return new HowdahError("conflict", "OtherSite", message, {
    hint: "With the local Director, run every broker and worker on one host, with one --data-dir. Several hosts need the BOSH Director.",
  });
}
