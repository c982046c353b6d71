// Failovers need no control plane, so the nodes keep the record of them. It is copied here whenever it is read, and
// before the nodes go away.

import type { AvailableUpdate } from "@howdah/contracts";
import { describeError, type Election, type InstanceEvent, type PrimaryChange } from "@howdah/contracts";
import type { Knex } from "knex";
import type { InstanceDeps, LogDeps } from "../../broker.ts";
import { eventsOf } from "../../store/events.ts";
import { clusterOf, type Instance, isRunning } from "../../store/instances.ts";
import { table } from "../../store/table.ts";

type Row = Omit<Election, "at"> & { deployment: string; at: Date };

const KEPT = 1000;

const elections = table<Row>("elections");

/** The oldest first. A primary that is elected again is no change. */
export async function primaryChangesOf(broker: InstanceDeps & LogDeps, instance: Instance): Promise<PrimaryChange[]> {
  if (isRunning(instance)) await collectElections(broker, instance);
  const rows = await elections(broker.db).where({ deployment: instance.deployment }).orderBy(["term", "at"]);
  return rows.flatMap(({ at, term, node: to, cause }, index) => {
    const from = rows[index - 1]?.node ?? to;
    return from === to ? [] : { at: at.toISOString(), term, from, to, cause };
  });
}

/** Never rejects: what is missed now stays on the nodes for the next time. */
export async function collectElections(broker: InstanceDeps & LogDeps, instance: Instance): Promise<void> {
  if (!instance.deployed) return;
  try {
    const reports = await clusterOf(broker, instance).report("elections");
    const seen = reports.flatMap(({ report }) => report ?? []);
    await storeElections(broker.db, instance.deployment, seen);
  } catch (error) {
    broker.logger.warn({ instance: instance.id }, `Cannot collect the elections: ${describeError(error)}`);
  }
}

export function describePrimaryChange({ from, to, term, cause }: PrimaryChange): string {
  if (cause === "failover") return `${to} took over in term ${term}, because the primary ${from} was lost.`;
  if (cause === "handover") return `${from} handed over to ${to}, the primary of term ${term}.`;
  return `${to} became the primary of term ${term} in place of ${from}, when the nodes started.`;
}

function eventOf(change: PrimaryChange): InstanceEvent {
  const action = change.cause === "start" ? "election" : change.cause;
  return { at: change.at, actor: "cluster", action, outcome: "succeeded", detail: describePrimaryChange(change) };
}

/** Each node tells of each term. The earliest time counts, since one that was away learns of a term late. */
async function storeElections(db: Knex, deployment: string, seen: Election[]): Promise<void> {
  const { rowCount } = await db.raw<{ rowCount: number }>(
    `insert into elections as known (deployment, term, node, at, cause)
     select ?, term, node, min(at), max(cause)
     from json_to_recordset(?) as seen(term integer, node text, at timestamptz, cause election_cause)
     group by term, node order by term, node
     on conflict (deployment, term, node) do update
       set at = least(known.at, excluded.at), cause = greatest(known.cause, excluded.cause)
       where excluded.at < known.at or excluded.cause > known.cause`,
    [deployment, JSON.stringify(seen)],
  );
  if (rowCount === 0) return;
  const surplus = elections(db).select("term").where({ deployment }).orderBy("term", "desc").offset(KEPT);
  await elections(db).where({ deployment }).whereIn("term", surplus).delete();
}

/** The audit trail with the changes of primary in their places, the oldest first. */
export async function timelineOf(
  broker: InstanceDeps & LogDeps,
  instance: Instance,
  visibleUpdates?: AvailableUpdate["type"][],
): Promise<InstanceEvent[]> {
  const changes = (await primaryChangesOf(broker, instance)).map(eventOf);
  const audit = await eventsOf(broker.db, instance.deployment, visibleUpdates);
  return [...audit, ...changes].sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
}
