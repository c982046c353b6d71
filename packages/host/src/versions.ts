// The versions of other programs that `npm run test:versions` runs Howdah on.
import { runProgram } from "./programs.ts";

/** The oldest and the newest of each, to as many numbers as count. Those between them are taken to work. */
export const TESTED_VERSIONS = {
  postgres: { name: "PostgreSQL", oldest: "14", newest: "18" },
  pgbackrest: { name: "pgBackRest", oldest: "2.45", newest: "2.60" },
  pgbouncer: { name: "PgBouncer", oldest: "1.18", newest: "1.26" },
  haproxy: { name: "HAProxy", oldest: "2.6", newest: "3.2" },
  node: { name: "Node.js", oldest: "20", newest: "26" },
} as const;
type TestedProgram = keyof typeof TESTED_VERSIONS;

/** The first pgBackRest that reads each major's control file. */
const PGBACKREST_FOR_MAJOR: Record<number, string> = { 15: "2.39", 16: "2.46", 17: "2.53.1", 18: "2.55" };

const VERSION_ARGUMENT = { pgbackrest: "version", pgbouncer: "--version", haproxy: "-v" } as const;
export type Tool = keyof typeof VERSION_ARGUMENT;

/** Such as `1.18.0`. Null if the program at `path` runs but names none. */
export async function askVersion(tool: Tool, path: string): Promise<string | null> {
  const answer = await runProgram(path, [VERSION_ARGUMENT[tool]], { signal: AbortSignal.timeout(10_000) });
  return /\d+(\.\d+)+/.exec(answer)?.[0] ?? null;
}

/** A sentence for a version outside the tested range; null for one within it. */
export function describeUntested(program: TestedProgram, version: string): string | null {
  const { name, oldest, newest } = TESTED_VERSIONS[program];
  const side = compareTo(version, oldest) < 0 ? "older" : compareTo(version, newest) > 0 ? "newer" : null;
  return side && `${name} ${version} is ${side} than the tested versions, ${oldest} to ${newest}. Prefer one of those.`;
}

export function oldestPgBackRestFor(major: number): string | undefined {
  return PGBACKREST_FOR_MAJOR[major];
}

/** A sentence if that pgBackRest cannot back up the major. Null if it can, or if the table lacks the major. */
export function describeTooOldPgBackRest(version: string, major: number): string | null {
  const needed = oldestPgBackRestFor(major);
  if (needed === undefined || compareTo(version, needed) >= 0) return null;
  return `pgBackRest ${version} cannot back up PostgreSQL ${major}. Install ${needed} or later.`;
}

/** Only as many numbers count as `bound` has, so 2.60.1 is within 2.60. */
function compareTo(version: string, bound: string): number {
  const numbers = (version.match(/\d+/g) ?? []).map(Number);
  const differences = bound.split(".").map((part, index) => (numbers[index] ?? 0) - Number(part));
  return differences.find((difference) => difference !== 0) ?? 0;
}
