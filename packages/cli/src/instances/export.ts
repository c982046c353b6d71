import { pipeline } from "node:stream/promises";
import {
  decodeWarnings,
  EXPORT_WARNINGS_HEADER,
  type ExportFormat,
  errorCode,
  formatBytes,
  HowdahError,
} from "@howdah/contracts";
import { download } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { note } from "../terminal/output.ts";
import { writeWholeFile } from "../whole-file.ts";

interface ExportOptions extends CommonOptions {
  output?: string;
  format: ExportFormat;
  database?: string;
}

export async function exportDatabase(instance: string, options: ExportOptions): Promise<void> {
  const { output, format, database } = options;
  async function* dump(): AsyncGenerator<Buffer> {
    const answer = await download(
      options,
      "GET /instances/{instance}/export",
      { instance },
      { format, ...(database !== undefined && { database }) },
    );
    for (const warning of decodeWarnings(answer.headers[EXPORT_WARNINGS_HEADER])) note(`warning: ${warning}`);
    try {
      yield* answer;
    } catch (cause) {
      if (errorCode(cause) !== "ECONNRESET") throw cause;
      const outcome = output === undefined ? "What was printed is incomplete." : "No file was written.";
      const hint = 'Run it again; "howdah history" may name the cause.';
      throw new HowdahError("failed", "ExportBrokeOff", `The export broke off. ${outcome}`, { hint, cause });
    }
  }

  if (output !== undefined) return note(`Wrote ${formatBytes(await writeWholeFile(output, dump()))} to ${output}.`);
  if (process.stdout.isTTY) {
    throw new HowdahError("invalid", "OutputIsTerminal", "A dump is not for the terminal.", {
      hint: "Name a file with --output, or pipe it.",
    });
  }
  await pipeline(dump(), process.stdout, { end: false }).catch((error: unknown) => {
    if (errorCode(error) !== "EPIPE") throw error;
    process.exitCode = 1;
  });
}
