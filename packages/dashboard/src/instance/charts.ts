import type { MetricSample, MetricSeries } from "@howdah/contracts";
import type { ChartData } from "./chart-data.ts";

interface Chart {
  key: Exclude<keyof MetricSample, "at" | "node">;
  label: string;
  unit: "count" | "bytes";
  /** Said while there are samples, but none has this value. */
  absent: string;
}

const WAITING = "The first reading is on its way.";

export const CHARTS: Chart[] = [
  { key: "connections", label: "Connections", unit: "count", absent: WAITING },
  { key: "transactions_per_second", label: "Transactions per second", unit: "count", absent: WAITING },
  { key: "size_bytes", label: "Database size", unit: "bytes", absent: WAITING },
  { key: "lag_bytes", label: "Replication lag", unit: "bytes", absent: "No standby streams." },
];

/** A time without a primary becomes a gap in each line, rather than a slope that never was. */
export function chartData({ samples, interval_seconds, unreachable }: MetricSeries): ChartData {
  const points: { time: number; sample: MetricSample | null }[] = [];
  for (const sample of samples) {
    const time = Date.parse(sample.at) / 1000;
    const before = points.at(-1)?.time ?? time;
    if (time - before > 2.5 * interval_seconds) points.push({ time: before + interval_seconds, sample: null });
    points.push({ time, sample });
  }
  return {
    times: points.map(({ time }) => time),
    values: Object.fromEntries(CHARTS.map(({ key }) => [key, points.map(({ sample }) => sample?.[key] ?? null)])),
    remark: unreachable.length > 0 ? `The charts lack any readings kept on ${unreachable.join(", ")}.` : "",
  };
}
