import type { MetricFamily } from "@howdah/contracts";
import type { Response } from "express";
import { AggregatorRegistry, type Registry } from "prom-client";

/** Works out some of the broker's metrics, for one scrape. */
export type Collector = () => Promise<MetricFamily[]>;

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

export async function sendMetrics(response: Response, registry: Registry): Promise<void> {
  response.set("Content-Type", registry.contentType).send(await registry.metrics());
}
