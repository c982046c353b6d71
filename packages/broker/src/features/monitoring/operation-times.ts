// A histogram in the control database, so that every broker reports the work of all workers, and a restart loses none.
import type { MetricFamily } from "@howdah/contracts";
import type { Knex } from "knex";

interface Bucket {
  type: string;
  state: string;
  up_to_seconds: number;
  count: number;
  seconds: number;
}

const NAME = "howdah_operation_duration_seconds";
const BOUNDS_S = [1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600, Number.POSITIVE_INFINITY];

/** Pass the transaction that has ended the operation. */
export async function countOperation(trx: Knex.Transaction, id: string): Promise<void> {
  await trx.raw(
    `insert into operation_times as known (type, state, up_to_seconds, count, seconds)
     select type, state, (select min(bound) from unnest(?::float8[]) bound where bound >= took), 1, took
     from operations, greatest(0, date_part('epoch', finished_at - created_at)) took where id = ?
     on conflict (type, state, up_to_seconds) do update
       set count = known.count + 1, seconds = known.seconds + excluded.seconds`,
    [BOUNDS_S, id],
  );
}

export async function operationTimes(db: Knex): Promise<MetricFamily> {
  const buckets = await db<Bucket>("operation_times").orderBy(["type", "state"]);
  const kinds = new Map(buckets.map(({ type, state }) => [`${type} ${state}`, { type, state }]));
  const values = [...kinds.values()].flatMap((labels) => {
    const own = buckets.filter(({ type, state }) => type === labels.type && state === labels.state);
    const sum = (column: "count" | "seconds", bound = Number.POSITIVE_INFINITY): number =>
      own.reduce((total, bucket) => total + (bucket.up_to_seconds <= bound ? bucket[column] : 0), 0);
    return [
      ...BOUNDS_S.map((bound) => ({
        metricName: `${NAME}_bucket`,
        labels: { ...labels, le: Number.isFinite(bound) ? bound : "+Inf" },
        value: sum("count", bound),
      })),
      { metricName: `${NAME}_sum`, labels, value: sum("seconds") },
      { metricName: `${NAME}_count`, labels, value: sum("count") },
    ];
  });
  return { name: NAME, help: "The time from an operation's request to its end.", type: "histogram", values };
}
