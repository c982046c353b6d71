import { chmod, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { defaultsOf, LATEST_EDITION } from "../../packages/broker/src/parameters/defaults.ts";
import { deriveSettings, estimateSharedMemory } from "../../packages/broker/src/parameters/sizes.ts";
import { GUARDED_SETTINGS, sizes, TUNABLES, tunablesOf } from "../../packages/contracts/src/index.ts";
import { needsRestart } from "../../packages/deployer/src/drift/restart-settings.ts";
import { findServiceUser, makePrivateFolder, renderPostgresConf, runProgram } from "../../packages/host/src/index.ts";

const SETTINGS = `
  SELECT json_object_agg(lower(name), json_build_object(
    'context', context, 'type', vartype, 'unit', unit, 'min', min_val::float8, 'max', max_val::float8, 'choices', enumvals))
  FROM pg_settings`.replaceAll("\n", " ");

/** Compares the table of tunables with what a real server of that major says. */
export function tunablesCases({ major, binDir }) {
  let folder: string;
  let user: Awaited<ReturnType<typeof findServiceUser>>;
  let actual = {};
  let ofInitdb: string[];
  const run = (program, args, input = "") => runProgram(join(binDir, program), args, { user, cwd: folder, input });
  const configure = (settings) =>
    writeFile(
      join(folder, "data", "postgresql.conf"),
      renderPostgresConf({ shared_preload_libraries: "pg_stat_statements", ...settings }),
    );

  beforeAll(async () => {
    user = await findServiceUser();
    folder = await mkdtemp(join(tmpdir(), "howdah-test-"));
    await chmod(folder, 0o755);
    const data = join(folder, "data");
    await makePrivateFolder(data, user);
    await run("initdb", ["--no-sync", "--locale=C", data]);
    ofInitdb = (await readFile(join(data, "postgresql.conf"), "utf8")).match(/^\w+/gm);
    await configure({});
    const file = join(data, "settings.json");
    // The module defines its settings when it is preloaded, which single-user mode does from 15 on.
    await run("postgres", ["--single", "-F", "-D", data, "postgres"], `COPY (${SETTINGS}) TO '${file}'\n`);
    actual = JSON.parse(await readFile(file, "utf8"));
  });
  afterAll(() => rm(folder, { recursive: true, force: true }));

  const isVisible = ([name]) => major >= 15 || !name.includes(".");

  test("it has just the settings that the table gives it", () => {
    const known = TUNABLES.filter(isVisible).filter(([name]) => name in actual);
    expect(known.map(([name]) => name)).toEqual(
      tunablesOf(major)
        .filter(isVisible)
        .map(([name]) => name),
    );
  });

  test("each has the type, the unit and the context that the table says, and a range that holds the table's", () => {
    for (const [name, { values, context, neutral }] of tunablesOf(major).filter(isVisible)) {
      const own = actual[name];
      // 18 can change it on a reload, and Howdah restarts for it all the same.
      if (name !== "autovacuum_max_workers" || major < 18) expect(own.context, name).toBe(context);
      expect(needsRestart(name), name).toBe(context === "postmaster");
      expect(neutral !== undefined, name).toBe(["user", "superuser"].includes(own.context));
      expect(GUARDED_SETTINGS).not.toContain(name);
      expect(own.unit, name).toBe(values.unit ?? null);
      if (["integer", "real"].includes(values.type)) expect(own.type, name).toBe(values.type);
      if (values.type === "boolean") expect(own.choices ?? [own.type], name).toContain(own.choices ? "on" : "bool");
      if (values.choices && own.choices) expect(own.choices, name).toEqual(expect.arrayContaining(values.choices));
      if (values.min === undefined) continue;
      expect(values.off ?? values.min, name).toBeGreaterThanOrEqual(own.min);
      expect(values.max, name).toBeLessThanOrEqual(own.max);
    }
  });

  test.each(["lowest", "highest", "neutral"])("it reads the %s value of each", async (end) => {
    const pick = ({ values, neutral }) =>
      ({
        lowest: values.min ?? values.choices?.at(0) ?? (values.type === "boolean" ? false : undefined),
        highest: values.max ?? values.choices?.at(-1) ?? (values.type === "boolean" ? true : undefined),
        neutral,
      })[end];
    const settings = tunablesOf(major).map(([name, tunable]) => [name, pick(tunable)]);
    await configure(Object.fromEntries(settings.filter(([, value]) => value !== undefined)));
    expect(await run("postgres", ["-D", "data", "-C", "max_connections"])).toMatch(/^(10|5000|100)\n$/);
  });

  test("new instances get each setting that initdb writes, but for the sizes that the template gives", () => {
    const ofTemplate = ["max_connections", "shared_buffers", "max_wal_size", "min_wal_size"];
    // initdb finds the built-in values for these on Linux.
    const builtIn = ["dynamic_shared_memory_type", "autovacuum_worker_slots"];
    const given = [...Object.keys(defaultsOf(LATEST_EDITION).settings), ...ofTemplate, ...builtIn];
    expect(ofInitdb).toContain("default_text_search_config");
    expect(given).toEqual(expect.arrayContaining(ofInitdb));
  });

  // 14 cannot tell its size.
  test
    .skipIf(major < 15)
    .each([
      ...Object.values(sizes.parse(undefined)).map(deriveSettings),
      { shared_buffers: "32MB", max_connections: 5000, track_activity_query_size: "32kB" },
      { shared_buffers: "32MB", max_locks_per_transaction: 8192 },
      { shared_buffers: "32MB", max_pred_locks_per_transaction: 8192, "pg_stat_statements.max": 50_000 },
    ])("the estimate of shared memory is above the truth, and less than twice it: %#", async (settings) => {
    await configure({ max_wal_senders: 20, ...settings });
    const bytes = Number(await run("postgres", ["-D", "data", "-C", "shared_memory_size"])) * 2 ** 20;
    expect(estimateSharedMemory(settings) / bytes).toBeGreaterThan(1);
    expect(estimateSharedMemory(settings) / bytes).toBeLessThan(2);
  });
}
