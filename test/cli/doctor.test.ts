import { once } from "node:events";
import { chmod, mkdir, readdir, utimes } from "node:fs/promises";
import { createServer } from "node:net";
import { afterEach, beforeEach, expect, test } from "vitest";
import { createHowdah, type Howdah } from "../harness/index.ts";

let howdah: Howdah;

beforeEach(async () => {
  howdah = await createHowdah();
});
afterEach(() => howdah.dispose());

async function doctor(env = {}) {
  const { code, stdout } = await howdah.start(["doctor", "--json"], { env: { HOWDAH_PORT: "0", ...env } }).ended;
  const { ready, checks } = JSON.parse(stdout);
  expect(code).toBe(ready ? 0 : 1);
  const failed = checks.filter(({ verdict }) => verdict === "failed");
  return { checks, failures: Object.fromEntries(failed.map(({ check, detail }) => [check, detail])) };
}

test("a machine that is set up passes, and nothing is made on it", async () => {
  const { checks, failures } = await doctor();
  expect(failures).toEqual({});
  expect(checks).toContainEqual({ check: "pgbackrest", verdict: "ok", detail: expect.stringMatching(/^\//) });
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
  const { failures } = await doctor(env).finally(() => taken.close());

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
