// The programs in clients/, with the code from the manual's table in place of PASTE. Each reads ids from standard input, and
// for each one stores an order, reads its item back, and prints that or "error: ...".
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { cp, readFile, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { goEnvironment } from "../../scripts/setup/app-clients.mjs";
import { runToEnd, start } from "../harness/index.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** Debian's own, which has Debian's libraries. */
const [PYTHON, RUBY] = ["/usr/bin/python3", "/usr/bin/ruby"];
const JAVA = ["java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar"];
const DJANGO = [PYTHON, "-m", "django"];
export const ITEM = "thé";

/** Commands run in the folder of `file`. A client with migrations makes a table of its own. */
export const PROGRAMS = {
  "node-postgres": { file: "node-postgres.mjs", run: [process.execPath, "node-postgres.mjs"] },
  "postgres.js": { file: "postgres-js.mjs", run: [process.execPath, "postgres-js.mjs"] },
  psycopg: { file: "with_psycopg.py", run: [PYTHON, "with_psycopg.py"] },
  SQLAlchemy: { file: "with_sqlalchemy.py", run: [PYTHON, "with_sqlalchemy.py"] },
  asyncpg: { file: "with_asyncpg.py", run: [PYTHON, "with_asyncpg.py"] },
  JDBC: { file: "Jdbc.java", run: [...JAVA, "Jdbc.java"] },
  pgx: { file: "pgx/main.go", build: ["go", "build", "-o", "app"], run: ["./app"] },
  Django: {
    file: "django/settings.py",
    migrate: [...DJANGO, "migrate"],
    test: [...DJANGO, "test", "--noinput"],
    run: [PYTHON, "app.py"],
    table: "django_orders",
  },
  ActiveRecord: {
    file: "activerecord/app.rb",
    migrate: [RUBY, "app.rb", "migrate"],
    run: [RUBY, "app.rb"],
    table: "rails_orders",
  },
};

const MANUAL = readFileSync(join(ROOT, "docs/developers.md"), "utf8");

/** The rows of the table below a heading of the manual: a client's name, and then each cell's code, or null for prose. */
export function tableBelow(heading) {
  const [table] = /^\| Client .*(\n\|.*)+/m.exec(MANUAL.split(`# ${heading}\n`)[1]);
  const rows = table.split("\n").slice(2);
  return rows.map((row) => {
    const [name, ...cells] = row.split("|").slice(1, -1);
    return [name.trim().split(" ")[0], ...cells.map((cell) => /^`(.+)`$/.exec(cell.trim())?.[1] ?? null)];
  });
}

let lastId = 0;

export class Client {
  /** The ids of the orders that it has reported as stored. */
  acknowledged = [];
  #running = null;
  #answers = null;

  /** `folder` must be new. */
  static async prepare(folder, name, code, url) {
    const program = PROGRAMS[name];
    const file = join(folder, program.file);
    await cp(join(ROOT, "test/apps/clients"), folder, { recursive: true });
    await symlink(join(ROOT, "node_modules"), join(folder, "node_modules"));
    await writeFile(file, (await readFile(file, "utf8")).replace("PASTE", code));
    const env = {
      ...goEnvironment(),
      CREDENTIAL: url,
      DJANGO_SETTINGS_MODULE: "settings",
      PYTHONPATH: folder,
      LC_ALL: "C.UTF-8",
    };
    const client = Object.assign(new Client(), { name, program, options: { cwd: dirname(file), env } });
    if (program.build) await client.succeed("build");
    return client;
  }

  get table() {
    return this.program.table ?? "orders";
  }

  /** Runs one of the program's other commands, and gives all that it has printed. */
  async succeed(command) {
    const [program, ...args] = this.program[command];
    const { code, stdout, stderr } = await runToEnd(program, args, this.options);
    assert.equal(code, 0, stdout + stderr);
    return stdout + stderr;
  }

  /** The first call starts the program, and nothing starts it again. */
  async order() {
    if (!this.#running) {
      const [program, ...args] = this.program.run;
      this.#running = start(program, args, { ...this.options, input: null });
      this.#answers = createInterface({ input: this.#running.child.stdout })[Symbol.asyncIterator]();
    }
    const id = ++lastId;
    this.#running.child.stdin.write(`${id}\n`);
    const { value, done } = await this.#answers.next();
    if (done) throw new Error(`${this.name} has ended: ${(await this.#running.ended).stderr}`);
    if (value === ITEM) this.acknowledged.push(id);
    return value;
  }

  async stop() {
    this.#running?.child.kill("SIGKILL");
    await this.#running?.ended;
  }
}
