// How PostgreSQL's own tools reach the control database.
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { findPostgresInstallations, findServiceUser } from "@howdah/host";
import type { ConfigOptions } from "../command-kit.ts";
import type { DataDir } from "../data-dir.ts";
import { startControlDatabase } from "../server/control-database.ts";
import type { LockHolder } from "../server/lock.ts";
import type { Plane } from "../server/planes.ts";
import type { Settings } from "../settings/schema.ts";

export interface ControlOptions extends ConfigOptions {
  passphraseFile?: string;
}

/** Runs the private PostgreSQL for the length of `work`. The caller holds the data dir's lock. */
export async function withPrivateDatabase<T>(
  { dataDir, settings, password }: { dataDir: DataDir; settings: Settings; password: string },
  work: (url: string) => Promise<T>,
): Promise<T> {
  const [installations, user] = await Promise.all([findPostgresInstallations(settings.pg_bin), findServiceUser()]);
  const { signal } = new AbortController();
  const database = await startControlDatabase({ dataDir, installations, user, password, signal });
  return work(database.url).finally(database.stop);
}

/** Of the highest version installed, which reads every lower one. */
export async function findTool({ pg_bin }: Settings, name: string): Promise<string> {
  return join((await findPostgresInstallations(pg_bin))[0]?.binDir ?? "", name);
}

/** Every user of the machine can read a process's arguments, but not its environment. */
export function connectionOf(databaseUrl: string): { argument: string; env: Record<string, string> } {
  if (!URL.canParse(databaseUrl)) {
    throw new HowdahError("invalid", "BadDatabaseUrl", "DATABASE_URL is not a URL.", {
      hint: "Write it as postgresql://user:password@host:port/database, with special characters percent-encoded.",
    });
  }
  const url = new URL(databaseUrl);
  const password = url.searchParams.get("password") ?? decodeURIComponent(url.password);
  url.password = "";
  url.searchParams.delete("password");
  // node-postgres's own word for it.
  if (url.searchParams.get("sslmode") === "no-verify") url.searchParams.set("sslmode", "require");
  // libpq does not read a plus as a space.
  url.search = url.search.replaceAll("+", "%20");
  const env = { PGPASSWORD: password || (process.env.PGPASSWORD ?? ""), PGCONNECT_TIMEOUT: "10" };
  return { argument: `--dbname=${url.href}`, env };
}

export function inUse({ root }: DataDir, { command, pid }: LockHolder | Plane): HowdahError {
  const hint = ["up", "serve", "worker"].includes(command)
    ? "Stop it first; the databases keep running."
    : "Let it finish.";
  const message = `"howdah ${command}" is running on ${root}, as process ${pid}.`;
  return new HowdahError("conflict", "AlreadyRunning", message, { hint });
}
