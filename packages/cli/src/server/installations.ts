import { findAllPostgres } from "@howdah/host";
import type { CommonOptions } from "../command-kit.ts";
import { locateDataDir } from "../data-dir.ts";
import { print, report, table } from "../terminal/output.ts";

export async function listInstallations(options: CommonOptions): Promise<void> {
  const pgBin = process.env.HOWDAH_PG_BIN;
  const found = await findAllPostgres(locateDataDir(options.dataDir).director, pgBin).catch((error: unknown) => {
    // "None" is a result, and tells setup to install one. A wrong HOWDAH_PG_BIN is only an error.
    if (options.json && !pgBin) print("[]");
    throw error;
  });
  report(
    options,
    found.map(({ major, version, binDir }) => ({ major, version, bin_dir: binDir })),
    table([["MAJOR", "VERSION", "FOLDER"], ...found.map(({ major, version, binDir }) => [major, version, binDir])]),
  );
}
