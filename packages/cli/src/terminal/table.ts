import { harmless } from "./output.ts";

export type Cell = string | number | null;

/** Aligned columns without borders, so that `grep` and `awk` work on them. Null shows as a dash. */
export function table(rows: Cell[][]): string {
  const texts = rows.map((row) => row.map((cell) => harmless(String(cell ?? "-"))));
  const widths: number[] = [];
  for (const row of texts) {
    for (const [column, text] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, text.length);
  }
  const lines = texts.map((row) => row.map((text, column) => text.padEnd(widths[column] ?? 0)).join("  "));
  return lines.map((line) => line.trimEnd()).join("\n");
}
