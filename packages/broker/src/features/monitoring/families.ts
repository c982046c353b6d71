import type { MetricFamily } from "@howdah/contracts";
import { AggregatorRegistry, type Registry } from "prom-client";

export function gauge(name: string, help: string, value: number): MetricFamily {
  return { name, help, type: "gauge", values: [{ labels: {}, value }] };
}

/** One series for each key of `values`. */
export function gaugeBy(name: string, help: string, label: string, values: Record<string, number>): MetricFamily {
  const series = Object.entries(values).map(([key, value]) => ({ labels: { [label]: key }, value }));
  return { name, help, type: "gauge", values: series };
}

/** Families of one name become one. */
export function registryOf(families: MetricFamily[]): Registry {
  return AggregatorRegistry.aggregate([families.map((family) => ({ ...family, aggregator: "sum" }))]);
}
