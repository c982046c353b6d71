// PostgreSQL's programs do the bulk work, so no row of the first copy passes through the agent. What comes from the source
// reaches psql only as COPY data, and the rest goes through pg_restore, so no meta-command of it is ever run.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { hasProcFs, ProgramFailure, runProgram, signalGroup, spawnBound } from "@howdah/host";
import pg from "pg";
import { withAppLogin } from "../apps/connect.ts";
import { memberOf } from "../config.ts";
import { OWNER_ROLE } from "../postgres/roles.ts";
import { loginEnvironment } from "../postgres/session.ts";
import type { SourceTable } from "./catalog.ts";
import { type ImportJob, PARALLEL_TABLES, TARGET_SETTINGS } from "./job.ts";
import { APPLY_SOURCE_SETTINGS, sourceEnvironment } from "./source.ts";

type Environment = Record<string, string>;

/** An archive's entries that the import makes in another way, or not at all. A line reads "id; catalog oid KIND schema name". */
const NOT_RESTORED = /^\d+; \d+ \d+ (SCHEMA|POLICY|(COMMENT - )?(EXTENSION|EVENT TRIGGER)|COMMENT .+ POLICY .+ ON) /;

const LEFT_OUT = [
  "--no-privileges",
  "--no-tablespaces",
  "--no-publications",
  "--no-subscriptions",
  "--no-security-labels",
];

/** So that a function in a constraint finds what it does not name the schema of. */
export const LOADING_SEARCH_PATH = "pg_catalog, public";

export class CopyPrograms {
  readonly #job: ImportJob;
  readonly #snapshot: string;
  readonly #archive: string;
  readonly #list: string;
  readonly #env: { source: Environment; target: Environment };

  static async prepare(job: ImportJob, folder: string, snapshot: string): Promise<CopyPrograms> {
    const { server, record } = job;
    const { config } = server;
    // The instance's own value is tuned to its size, and speeds up the indexes.
    const { maintenance_work_mem = "64MB" } = config.properties.postgresql.config;
    const settings = {
      ...TARGET_SETTINGS,
      search_path: LOADING_SEARCH_PATH,
      maintenance_work_mem: String(maintenance_work_mem),
    };
    const target = {
      ...(await withAppLogin(server, record.database, "app-code", async (login) => loginEnvironment(login), {
        settings,
      })),
      // A socket's path may hold only about 100 bytes.
      PGHOST: hasProcFs ? "/proc/self/cwd" : config.run_dir,
      PGPORT: String(memberOf(config, config.node_id).port),
    };
    return new CopyPrograms(job, folder, snapshot, { source: await sourceEnvironment(job.source, folder), target });
  }

  private constructor(
    job: ImportJob,
    folder: string,
    snapshot: string,
    env: { source: Environment; target: Environment },
  ) {
    this.#job = job;
    this.#snapshot = snapshot;
    this.#archive = join(folder, "schema.dump");
    this.#list = join(folder, "schema.list");
    this.#env = env;
  }

  /** All but the tables' rows, so large objects too. */
  async dump(): Promise<void> {
    const what = ["--exclude-table-data=*.*", ...LEFT_OUT, `--snapshot=${this.#snapshot}`, "--lock-wait-timeout=10s"];
    const where = ["--format=custom", "--encoding=UTF8", `--file=${this.#archive}`];
    await this.#run("pg_dump", ["--no-password", ...what, ...where], this.#env.source);
    const entries = (await this.#run("pg_restore", ["--list", this.#archive], {})).split("\n");
    await writeFile(this.#list, entries.filter((entry) => !NOT_RESTORED.test(entry)).join("\n"));
  }

  /** The owner role gets every object. */
  async restore(section: "pre-data" | "data" | "post-data"): Promise<void> {
    const jobs = section === "post-data" ? [`--jobs=${PARALLEL_TABLES}`] : [];
    const how = ["--exit-on-error", "--no-owner", `--role=${OWNER_ROLE}`, ...LEFT_OUT, ...jobs];
    // The empty URI takes all from the environment.
    const args = ["--dbname=postgresql://", `--section=${section}`, `--use-list=${this.#list}`, ...how, this.#archive];
    await this.#run("pg_restore", args, this.#env.target);
  }

  /** Gives the number of rows. If it throws, the table may hold some of them. */
  async copy({ name, columns }: SourceTable): Promise<number> {
    const { signal } = this.#job;
    signal.throwIfAborted();
    const table = columns.length > 0 ? `${name} (${columns.join(", ")})` : name;
    const enter = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(this.#snapshot)}`;
    const reader = this.#psql(
      [`DO $$ BEGIN PERFORM ${APPLY_SOURCE_SETTINGS}; END $$`, enter, `COPY ${table} TO STDOUT`],
      ["--quiet"],
      this.#env.source,
      "ignore",
    );
    // FREEZE spares every page a second write, and needs the TRUNCATE.
    const load = ["BEGIN", `TRUNCATE ONLY ${name}`, `COPY ${table} FROM STDIN (FREEZE)`, "COMMIT"];
    const writer = this.#psql(load, [], this.#env.target, reader.stdout ?? "ignore");
    reader.stdout?.destroy();
    const kill = (): void => [reader, writer].forEach((child) => void signalGroup(child, "SIGKILL"));
    signal.addEventListener("abort", kill);
    const [printed, read, written] = await Promise.all([
      writer.stdout ? text(writer.stdout) : "",
      failureOf(reader),
      failureOf(writer),
    ]).finally(() => signal.removeEventListener("abort", kill));
    signal.throwIfAborted();
    // A reader that was cut off leaves the writer half a row, and a writer that has failed leaves the reader a closed pipe.
    const cause = read && !/SIGPIPE|could not write/.test(read) ? read : (written ?? read);
    if (cause) throw new ProgramFailure(`The table ${name} could not be copied: ${cause}`, null);
    return Number(/^COPY (\d+)$/m.exec(printed)?.[1] ?? 0);
  }

  #psql(
    statements: string[],
    flags: string[],
    env: Environment,
    input: "ignore" | NonNullable<ChildProcess["stdout"]>,
  ): ChildProcess {
    const { bin_dir, run_dir } = this.#job.server.config;
    const args = ["--no-psqlrc", "--no-password", "--set=ON_ERROR_STOP=1", "--set=VERBOSITY=terse", ...flags];
    return spawnBound(join(bin_dir, "psql"), [...args, ...statements.map((each) => `--command=${each}`)], {
      env,
      cwd: run_dir,
      stdio: [input, "pipe", "pipe"],
      deathSignal: "SIGKILL",
    });
  }

  #run(program: string, args: string[], env: Environment): Promise<string> {
    const { server, signal } = this.#job;
    const { bin_dir, run_dir } = server.config;
    return runProgram(join(bin_dir, program), args, { env, cwd: run_dir, signal, causeIn, maxOutput: 200_000_000 });
  }
}

async function failureOf(child: ChildProcess): Promise<string | null> {
  let complaints = "";
  child.stderr?.setEncoding("utf8").on("data", (more: string) => {
    complaints = (complaints + more).slice(-4000);
  });
  const [code, killedBy] = await once(child, "close");
  if (code === 0) return null;
  return killedBy ? `psql was ended (${killedBy})` : causeIn(complaints);
}

/** The first error, and the start of its statement. The lines between them may quote rows. */
function causeIn(output: string): string {
  const lines = output.trim().split("\n");
  const error = lines.find((line) => /error:|FATAL:/i.test(line)) ?? lines[0] ?? "";
  const statement = /^Command was: (.{1,200})/m.exec(output)?.[1];
  return `${error.replace(/^pg_\w+: error: (could not execute query: )?/, "")}${statement ? `, in ${statement}` : ""}`;
}
