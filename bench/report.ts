/** A limit on the figure, or on its ratio to the baseline. */
export interface Target {
  on: "figure" | "ratio";
  is: "at most" | "under" | "at least";
  limit: number;
}

export interface Result {
  what: string;
  unit: string;
  /** The figure is their median. */
  samples: number[];
  baseline?: { name: string; samples: number[] };
  /** The ratio is then baseline / figure, which reads as "so many times shorter". */
  invertRatio?: boolean;
  targets: Target[];
}

export function progress(message: string): void {
  console.error(message);
}

export function isMet(result: Result): boolean {
  return result.targets.every((target) => meets(result, target));
}

export function toJson(result: Result): object {
  const { what, unit, samples, baseline, targets } = result;
  return {
    what,
    unit,
    figure: median(samples),
    samples,
    baseline: baseline ? { ...baseline, figure: median(baseline.samples) } : null,
    ratio: ratioOf(result),
    targets: targets.map((target) => ({ ...target, met: meets(result, target) })),
    met: isMet(result),
  };
}

export function formatResults(results: Result[]): string {
  const header = ["", "Howdah", "Baseline", "Ratio", "Target"];
  const rows = [header, ...results.map(formatRow)];
  const widths = header.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  return rows.map((row) => `  ${row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join("  ")}`.trimEnd()).join("\n");
}

export function formatAmount(value: number, unit = ""): string {
  return `${value >= 100 ? Math.round(value) : Number(value.toPrecision(3))} ${unit}`.trimEnd();
}

function formatRow(result: Result): string[] {
  const { what, unit, samples, baseline, invertRatio, targets } = result;
  const ratio = ratioOf(result);
  const verdicts = targets.map((target) => {
    const limit = target.on === "ratio" ? target.limit : formatAmount(target.limit, unit);
    return `${target.on === "ratio" ? "ratio " : ""}${target.is} ${limit}: ${meets(result, target) ? "met" : "MISSED"}`;
  });
  return [
    what,
    formatAmount(median(samples), unit),
    baseline ? `${formatAmount(median(baseline.samples), unit)} (${baseline.name})` : "-",
    ratio === null ? "-" : formatAmount(ratio, invertRatio ? "times shorter" : ""),
    verdicts.join("; ") || "-",
  ];
}

function meets(result: Result, { on, is, limit }: Target): boolean {
  const value = on === "ratio" ? ratioOf(result) : median(result.samples);
  return value !== null && { "at most": value <= limit, under: value < limit, "at least": value >= limit }[is];
}

function ratioOf({ samples, baseline, invertRatio }: Result): number | null {
  if (!baseline) return null;
  const [ours, theirs] = [median(samples), median(baseline.samples)];
  const ratio = invertRatio ? theirs / ours : ours / theirs;
  return Number.isFinite(ratio) ? ratio : null;
}

function median(samples: number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}
