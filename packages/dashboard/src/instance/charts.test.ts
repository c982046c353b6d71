import { expect, it } from "vitest";
import { chartData } from "./charts.ts";

it("breaks the lines where there was no primary", () => {
  const samples = [0, 15, 120].map((second) => ({ at: new Date(second * 1000).toISOString(), connections: second }));
  const { times, values } = chartData({ interval_seconds: 15, unreachable: [], samples });
  expect(times).toEqual([0, 15, 30, 120]);
  expect(values.connections).toEqual([0, 15, null, 120]);
});
