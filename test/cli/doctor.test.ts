import { once } from "node:events";
import { chmod, mkdir, readdir, utimes } from "node:fs/promises";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { startFakeS3 } from "../archive/fake-s3.ts";
import { createHowdah, type Howdah } from "../harness/index.ts";

let howdah: Howdah;

beforeEach(async () => {
  howdah = await createHowdah({ backups: true });
});
afterEach(() => howdah.dispose());

async function doctor(env = {}, ...args) {
  const { code, stdout } = await howdah.start(["doctor", "--json", ...args], { env: { HOWDAH_PORT: "0", ...env } })
    .ended;
  const { ready, checks } = JSON.parse(stdout);
  expect(code).toBe(ready ? 0 : 1);
  const failed = checks.filter(({ verdict }) => verdict === "failed");
  return { checks, failures: Object.fromEntries(failed.map(({ check, detail }) => [check, detail])) };
}

test("a machine that is set up passes, and nothing is made on it", async () => {
  const { checks, failures } = await doctor();
  expect(failures).toEqual({});
  expect(checks.find(({ check }) => check === "pgbackrest").detail).toMatch(/^\/.*, version 2\.\d+/);
  expect(await readdir(howdah.scratch)).toEqual([]);
});

test("it names all that is wrong at once", async () => {
  const taken = createServer();
  await once(taken.listen(0, "127.0.0.1"), "listening");
  const { port } = taken.address();
  const secrets = await howdah.writeFile("data/secrets.json", "{}");
  await chmod(secrets, 0o644);
  const tomorrow = new Date(Date.now() + 86_400_000);
  await utimes(secrets, tomorrow, tomorrow);

  const env = { HOWDAH_PORT: String(port), HOWDAH_PORT_RANGE: "2000-2001", HOWDAH_PG_BIN: howdah.scratch };
  onTestFinished(() => void taken.close());
  const { failures } = await doctor(env);
  expect((await doctor(env, "--port", "0")).failures).not.toHaveProperty("Broker's port");

  expect(failures).toEqual({
    PostgreSQL: expect.stringContaining("has no postgres"),
    "Data dir": expect.stringContaining("chmod 600"),
    "Broker's port": expect.stringContaining(`${port} is taken`),
    "Nodes' ports": expect.stringContaining("HOWDAH_PORT_RANGE"),
    Clock: expect.stringContaining("is behind"),
  });
});

test("wrong settings and a newer format fail, and a missing tool only warns", async () => {
  await howdah.writeFile("data/config.yml", "prot: 1\n");
  await howdah.writeFile("data/howdah_format", "99\n");
  const { failures } = await doctor();
  expect(failures).toMatchObject({
    Settings: expect.stringContaining("no setting prot"),
    "Data dir": expect.stringContaining("format 99"),
  });

  await mkdir(`${howdah.scratch}/empty`);
  const { checks } = await doctor({ PATH: `${howdah.scratch}/empty` });
  expect(checks).toContainEqual({
    check: "pgbackrest",
    verdict: "warning",
    detail: expect.stringContaining("backups"),
  });
});

async function repositoryCheck(repository) {
  const file = await howdah.writeFile("settings.yml", JSON.stringify({ backups: { repository } }));
  return (await doctor({}, "--config", file)).checks.find(({ check }) => check === "Repository");
}
const failing = (words) => ({ verdict: "failed", detail: expect.stringMatching(words) });

test("a bucket is really tried, and keeps nothing of that", async () => {
  const s3 = await startFakeS3();
  onTestFinished(() => s3.stop());

  expect(await repositoryCheck(s3.repository)).toMatchObject({ verdict: "ok" });
  expect(s3.objects.size).toBe(0);

  const wrongKey = await repositoryCheck({ ...s3.repository, secret_access_key: "a-wrong-secret" });
  expect(wrongKey).toMatchObject(failing(/403.*Check access_key_id/));
  expect(wrongKey.detail).not.toContain("a-wrong-secret");
  expect(await repositoryCheck({ ...s3.repository, ca_file: undefined })).toMatchObject(
    failing(/certificate.*ca_file/),
  );
  s3.rights.write = false;
  expect(await repositoryCheck(s3.repository)).toMatchObject(failing(/AccessDenied.*write/));
});

test("a folder is really tried, and so are the instances' parts of it", async () => {
  const folder = (path) => repositoryCheck({ type: "folder", path });
  const path = join(howdah.scratch, "backups");
  expect(await folder(path)).toMatchObject({ verdict: "ok" });
  expect(await readdir(howdah.scratch)).toEqual(["settings.yml"]);

  const file = await howdah.writeFile("file", "");
  for (const each of [file, join(file, "below")]) expect(await folder(each)).toMatchObject(failing(/is not a folder/));

  await mkdir(path, { mode: 0o755 });
  expect(await folder(path)).toMatchObject({ verdict: "ok" });
  expect(await readdir(path)).toEqual([]);

  await mkdir(join(path, "howdah-0123456789abcdef"), { mode: 0o555 });
  expect(await folder(path)).toMatchObject(failing(/0123456789abcdef.* cannot be written/));

  await chmod(path, 0o000);
  const closed = await folder(path);
  await chmod(path, 0o755);
  expect(closed).toMatchObject(failing(/ermission denied.*Mount/));
});

test("versions outside the tested range warn, and so does a pgBackRest that is too old for a major", async () => {
  const pretend = async (name, answer) => {
    const path = await howdah.writeFile(name, `#!/bin/sh\necho '${answer}'\n`);
    await chmod(path, 0o755);
    return dirname(path);
  };
  const tools = await pretend("tools/pgbackrest", "pgBackRest 2.45");
  await pretend("tools/pgbouncer", "PgBouncer 1.9.0");
  await pretend("tools/haproxy", "HAProxy version 3.10.1-1 2030/01/01");
  const programs =
    "postgres initdb pg_basebackup pg_rewind pg_controldata pg_waldump psql pg_dump pg_restore pg_upgrade";
  for (const version of ["17.2", "99.1"]) {
    for (const name of programs.split(" ")) await pretend(`${version}/${name}`, `${name} (PostgreSQL) ${version}`);
  }
  const HOWDAH_PG_BIN = `${howdah.scratch}/17.2:${howdah.scratch}/99.1`;

  const { checks, failures } = await doctor({ HOWDAH_PG_BIN, PATH: `${tools}:${process.env.PATH}` });

  expect(failures).toEqual({});
  const warnings = checks.filter(({ verdict }) => verdict === "warning").map(({ check, detail }) => [check, detail]);
  expect(Object.fromEntries(warnings)).toMatchObject({
    PostgreSQL: expect.stringMatching(
      /in \S+\. PostgreSQL 99.1 is newer than the tested versions, 14 to \d+\. [^.]+\.$/,
    ),
    pgbackrest: expect.stringMatching(/cannot back up PostgreSQL 17. Install 2.53.1 or later.$/),
    pgbouncer: expect.stringContaining("1.9.0 is older"),
    haproxy: expect.stringContaining("3.10.1 is newer"),
  });
});
