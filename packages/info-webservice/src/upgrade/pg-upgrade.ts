import { readdir, readFile, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { describeError, HowdahError, standbyLimits } from "@howdah/contracts";
import { readJson, renderPostgresConf, runProgram, unlessMissing, writeDurably } from "@howdah/host";
import * as z from "zod";
import { withAppLogin } from "../apps/connect.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { type Postgres, renderOptions, type Settings } from "../postgres/session.ts";
import { SCRATCH_PORT, type Scratch } from "../restore/scratch.ts";

const LONGEST_REPORT = 1500;
const SETTINGS_FILE = "login-settings.json";

export interface Pair {
  old: Scratch;
  fresh: Scratch;
  /** A private folder with a short path. */
  sockets: string;
}

/**
 * pg_upgrade logs in to both majors with the same settings, so those must be known to both. Neither server runs when it
 * is started with "--link", so they are kept in a file.
 */
export async function chooseLoginSettings({ old, fresh }: Pair, newMajor: Postgres): Promise<void> {
  const neutralOn = (postgres: Postgres): Promise<Settings> =>
    withAppLogin(postgres, "postgres", "catalog", async ({ settings }) => settings);
  const [before, after] = [await neutralOn(old), await neutralOn(newMajor)];
  const common = Object.entries(before).filter(([name]) => name in after);
  await writeDurably(join(fresh.folder, SETTINGS_FILE), JSON.stringify(Object.fromEntries(common)));
}

/** With "--check" the old server runs, and with "--link" it is stopped. Nothing is flushed to the disk. */
export async function pgUpgrade({ old, fresh, sockets }: Pair, mode: "--check" | "--link"): Promise<void> {
  const args = [
    ...new Set([mode, "--link"]),
    "--no-sync",
    `--jobs=${availableParallelism()}`,
    `--username=${SUPERUSER}`,
    `--socketdir=${sockets}`,
    ...["--old-bindir", old.config.bin_dir, "--old-datadir", old.data, "--old-port", String(SCRATCH_PORT)],
    ...["--new-bindir", fresh.config.bin_dir, "--new-datadir", fresh.data, "--new-port", String(SCRATCH_PORT + 1)],
  ];
  for (const scratch of mode === "--link" ? [old, fresh] : [fresh]) await admitPgUpgrade(scratch);
  const settings = await readJson(join(fresh.folder, SETTINGS_FILE), z.record(z.string(), z.string()));
  if (!settings) throw new HowdahError("failed", "CopyIsStale", "The copy was not prepared by this version of Howdah.");
  const env = { PGOPTIONS: renderOptions(settings) };
  const options = { cwd: fresh.folder, env, causeIn: verdictIn };
  try {
    await runProgram(join(fresh.config.bin_dir, "pg_upgrade"), args, options);
  } catch (error) {
    const report = [describeError(error), ...(await objectsNamedIn(fresh.data))].join(" ").replace(/\s+/g, " ");
    throw new HowdahError("refused", "UpgradeRefused", report.slice(0, LONGEST_REPORT));
  }
  await writeDurably(join(fresh.data, "postgresql.auto.conf"), "");
}

/** pg_upgrade starts both servers from the files in their data, which the agent never uses. */
async function admitPgUpgrade({ config, data, folder }: Scratch): Promise<void> {
  const own = config.properties.postgresql.config;
  const hba_file = join(folder, "pg_hba.conf");
  const { shared_preload_libraries = "" } = own;
  await writeFile(hba_file, `local all ${SUPERUSER} trust\n`);
  const settings = { ...standbyLimits(own), shared_preload_libraries, hba_file, fsync: false, lc_messages: "C" };
  await writeFile(join(data, "postgresql.auto.conf"), renderPostgresConf(settings));
}

/** What follows the last step that went well, less the advice to read files that are about to be removed. */
function verdictIn(output: string): string {
  const lines = output.trim().split("\n");
  const verdict = lines.slice(lines.findLastIndex((line) => / ok$/.test(line)) + 1).join(" ");
  return verdict.replace(/(A list of|Consult the last|Failure, exiting).*$/, "").replace(/\s+(fatal|\*failure\*)/, ":");
}

/** A check lists them in a text file, and pg_restore names the one that it failed at in its log. */
async function objectsNamedIn(data: string): Promise<string[]> {
  const folder = join(data, "pg_upgrade_output.d");
  const files = (await unlessMissing(readdir(folder, { recursive: true }))) ?? [];
  const named: string[] = [];
  for (const file of files.filter((each) => /\.txt$|^pg_upgrade_(dump_\d+|server)\.log$/.test(basename(each)))) {
    const lines = (await readFile(join(folder, file), "utf8")).split("\n");
    const telling = /^pg_(restore|dump): (error|from TOC entry)|FATAL: {2}(?!lock file)/;
    named.push(...(file.endsWith(".txt") ? lines : lines.filter((line) => telling.test(line))));
  }
  return named;
}
