// Results go to standard output and everything else to standard error. Names come from users and errors from
// servers, so nothing reaches the terminal with its control characters intact.

// C0 and C1 controls, line separators, and the marks that reorder text.
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

export type Cell = string | number | null;

/** Prints a command's result: `json` under `--json`, and otherwise the text for people. */
export function report(options: { json?: boolean }, json: unknown, text: string): void {
  print(options.json ? JSON.stringify(json, null, 2) : text);
}

export function print(text: string): void {
  process.stdout.write(`${harmlessLines(text)}\n`);
}

/** For YAML, whose writer has escaped what it must, and in which any further escape would change a value. */
export function printDocument(yaml: string): void {
  process.stdout.write(yaml);
}

export function note(text: string): void {
  process.stderr.write(`${harmlessLines(text)}\n`);
}

/** One line, with each control character spelled as JSON would, so that JSON keeps its meaning. */
export function harmless(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** A word as it must be typed in a suggested command. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${harmless(word).replaceAll("'", "'\\''")}'`;
}

function harmlessLines(text: string): string {
  return text.split("\n").map(harmless).join("\n");
}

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
