// Records what today's Howdah stores for one small instance, as a new folder of test/formats/fixtures. Run it for each
// release that changes a format, and never edit an earlier one. PostgreSQL's own files are kept as SQL.
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CONTROL_FORMAT } from "../../migrations/index.ts";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { runProgram, STORED_FORMAT } from "../../packages/host/src/index.ts";
import { controlUrl, query, startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { DATA_DIR, FIXTURES } from "./fixture.ts";

const OWN_FILES = [
  /^(howdah_format|secrets\.json|site\.json|director\/catalog\.json)$/,
  /^director\/deployments\/[^/]+\/deployment\.json$/,
  /\/store\/postgresql\d+\/(howdah_\w+(\.json)?|bootstrap_first\.lock)$/,
  /\/store\/postgresql\d+-locks\/\w+(\.lock)?$/,
  /\/logs\/\w+\.jsonl$/,
];

const KEY_PAIR = /("(?:certificate|private_key)": )"-----BEGIN[^"]+"/g;

const { older, env } = await twoMajors();
const folder = join(FIXTURES, `files-${STORED_FORMAT}-control-${CONTROL_FORMAT}`);
await mkdir(folder);
const howdah = await startHowdah({ env: { ...env, HOWDAH_PG_BIN: older.binDir, HOWDAH_ALLOW_BLOCKING: "true" } });
const keep = async (name: string, text: string): Promise<void> => {
  await mkdir(dirname(join(folder, name)), { recursive: true });
  await writeFile(join(folder, name), text.replaceAll(howdah.dataDir, DATA_DIR).replace(KEY_PAIR, '$1""'));
};
const dump = async (program: string, args: string[], options = {}): Promise<string> => {
  const sql = await runProgram(join(older.binDir, program), args, options);
  return sql.replace(/^(--.*|\\(un)?restrict .*)\n/gm, "").replace(/\n{2,}/g, "\n");
};

try {
  await howdah.succeed("create", "shop", "--plan", "single", "-c", '{"work_mem": "9MB"}');
  const uri = (await howdah.succeed("bind", "shop")).stdout.trim();
  await query(uri, "create table orders as select 'crème' as item");
  await howdah.succeed("maintenance", "window", "shop", "--days", "sun", "--start", "03:00");
  await howdah.succeed("maintenance", "block", "shop");

  const [node] = (await howdah.json(instanceStatus, "status", "shop")).nodes;
  const socket = ["--host=/proc/self/cwd", `--port=${node?.port}`, "--username=postgres"];
  await keep("node.sql", await dump("pg_dumpall", socket, { cwd: join(node?.data_dir ?? "", "../../vm/run") }));
  const { hostname, port, username, password } = new URL(await controlUrl(howdah));
  const login = { PGHOST: hostname, PGPORT: port, PGUSER: username, PGPASSWORD: password, PGDATABASE: "postgres" };
  await keep("control.sql", await dump("pg_dump", ["--exclude-schema=bullmq", "--no-owner"], { env: login }));
  await howdah.succeed("down");
  for (const name of await readdir(howdah.dataDir, { recursive: true })) {
    if (!OWN_FILES.some((pattern) => pattern.test(name))) continue;
    await keep(join("data", name), await readFile(join(howdah.dataDir, name), "utf8"));
  }
} finally {
  await howdah.dispose();
}
