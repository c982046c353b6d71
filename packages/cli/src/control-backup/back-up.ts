import { formatBytes, HowdahError } from "@howdah/contracts";
import { streamProgram } from "@howdah/host";
import { type DataDir, explainingAccess, locateDataDir } from "../data-dir.ts";
import { findControlDatabase, hasControlDatabase } from "../server/control-database.ts";
import { tryLock } from "../server/lock.ts";
import { findSecrets } from "../server/secrets.ts";
import { loadSettings } from "../settings/load.ts";
import type { Settings } from "../settings/schema.ts";
import { report } from "../terminal/output.ts";
import { version } from "../this-package.ts";
import { writeWholeFile } from "../whole-file.ts";
import { readPassphrase } from "./cipher.ts";
import { type ControlOptions, connectionOf, findTool, inUse, withPrivateDatabase } from "./database.ts";
import { FORMAT, pack } from "./file.ts";
import { assertNoUnfinishedRestore } from "./unfinished.ts";

export async function backUp(file: string, options: ControlOptions): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const settings = await loadSettings(options.config || null, dataDir, process.env);
  const passphrase = await readPassphrase(options.passphraseFile, process.env);
  await assertNoUnfinishedRestore(dataDir);
  const secrets = await explainingAccess(dataDir, findSecrets(dataDir, settings));
  if (!secrets || !(settings.database_url || (await hasControlDatabase(dataDir)))) {
    throw new HowdahError("not-found", "NothingToBackUp", `${dataDir.root} has no control database with its key.`, {
      hint: 'Give the same --data-dir, --config and DATABASE_URL as to "howdah up".',
    });
  }

  const created_at = new Date().toISOString();
  const size = await withDatabase(dataDir, settings, secrets.control_database_password, async (url) => {
    const { argument, env } = connectionOf(url);
    const args = ["--format=custom", "--compress=0", "--no-password", argument];
    const dump = streamProgram(await findTool(settings, "pg_dump"), args, { env });
    return writeWholeFile(
      file,
      pack({ format: FORMAT, created_at, howdah_version: version, secrets }, dump, passphrase),
    );
  });
  const encrypted = passphrase !== null;
  const advice = encrypted
    ? "It is encrypted, and of no use without the passphrase."
    : "It holds the key to every instance and backup, so keep it safe; --passphrase-file encrypts it.";
  report(options, { file, size, created_at, encrypted }, `Wrote ${formatBytes(size)} to ${file}. ${advice}`);
}

async function withDatabase<T>(
  dataDir: DataDir,
  settings: Settings,
  password: string,
  work: (url: string) => Promise<T>,
): Promise<T> {
  if (settings.database_url) return work(settings.database_url);
  const lock = await tryLock(dataDir.lock, "control backup");
  if (!lock.holder) return withPrivateDatabase({ dataDir, settings, password }, work).finally(lock.release);
  if (lock.holder.command !== "up") throw inUse(dataDir, lock.holder);
  const url = await findControlDatabase(dataDir, password);
  if (url) return work(url);
  throw new HowdahError(
    "unavailable",
    "ControlDatabaseDown",
    '"howdah up" runs, but its own control database does not.',
    {
      hint: "Wait until it is ready; if it uses DATABASE_URL, give that here too.",
    },
  );
}
