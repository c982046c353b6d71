import { join } from "node:path";
import { type Ended, type Running, start } from "../test/harness/index.ts";
import { findPostgres } from "./systems/programs.ts";

export const MEGABYTES_PER_SCALE = 15;

export interface Load {
  transactions: number;
  perSecond: number;
  /** Transactions that failed, and clients that lost their connection or never got one. */
  failures: number;
  complaints: string;
}

export async function fillTables(scratch: string, uri: string, scale: number): Promise<void> {
  const { code, stderr } = await (await startPgbench(scratch, uri, ["--initialize", `--scale=${scale}`])).ended;
  if (code !== 0) throw new Error(`pgbench cannot fill its tables: ${stderr}`);
}

export async function runLoad(scratch: string, uri: string, seconds: number, args: string[]): Promise<Load> {
  return readLoad(await (await startPgbench(scratch, uri, ["--no-vacuum", `--time=${seconds}`, ...args])).ended);
}

export function readLoad({ code, stdout, stderr }: Ended): Load {
  const read = (pattern: RegExp): number => Number(pattern.exec(stdout)?.[1] ?? 0);
  const aborted = code === 0 ? 0 : Math.max(1, stderr.match(/client \d+ (script \d+ )?aborted/g)?.length ?? 0);
  return {
    transactions: read(/actually processed: (\d+)/),
    perSecond: read(/^tps = ([\d.]+)/m),
    failures: read(/failed transactions: (\d+)/) + aborted,
    complaints: stderr.trim(),
  };
}

/** It works in the scratch folder, so the clean-up finds it. */
export async function startPgbench(scratch: string, uri: string, args: string[]): Promise<Running> {
  const { place, env } = withoutPassword(uri);
  return start(join((await findPostgres()).binDir, "pgbench"), [...args, place], { cwd: scratch, env });
}

/** For a program, whose arguments the password must stay out of. */
export function withoutPassword(uri: string): { place: string; env: Record<string, string> } {
  // A URI with several hosts is no URL.
  const [, user, password = "", rest] = /^(\w+:\/\/[^:@]*)(?::([^@]*))?(@.*)$/.exec(uri) ?? [];
  if (!rest) throw new Error("A URI with a user is needed.");
  return { place: user + rest, env: { PGPASSWORD: decodeURIComponent(password), LC_ALL: "C" } };
}
