import { copyFile, stat, truncate } from "node:fs/promises";
import { destination, type Logger, pino, stdTimeFunctions } from "pino";
import { unlessMissing } from "./files.ts";

export type { Logger };

const SECRET_KEYS = [
  "password",
  "private_key",
  "authorization",
  "uri",
  "jdbc_uri",
  "read_uri",
  "secrets",
  "credentials",
];

/** JSON lines, on standard error unless a file is named. `HOWDAH_LOG_LEVEL` sets the level. */
export function createLogger(name: string, file?: string): Logger {
  const output = destination({ dest: file ?? 2, sync: true, mode: 0o600, maxLength: 1 << 20 });
  // A full disk must not take down the process that could report it.
  output.on("error", () => {});
  return pino(
    {
      name,
      level: process.env.HOWDAH_LOG_LEVEL ?? "info",
      base: { pid: process.pid },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      redact: SECRET_KEYS.flatMap((key) => [key, `*.${key}`]),
    },
    output,
  );
}

const LOG_LIMIT_BYTES = 16 * 1024 * 1024;

/** Moves a full log's content to `<file>.1`. It is copied, so that whoever appends to the file need not reopen it. */
export async function trimLog(file: string): Promise<void> {
  const size = (await unlessMissing(stat(file)))?.size ?? 0;
  if (size <= LOG_LIMIT_BYTES) return;
  await copyFile(file, `${file}.1`).finally(() => truncate(file));
}
