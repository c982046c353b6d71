import { mkdtemp, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { locateDataDir } from "../data-dir.ts";
import { loadSettings } from "../settings/load.ts";
import { loadSecrets } from "./secrets.ts";

const GIVEN = {
  DATABASE_URL: "postgres://db/howdah",
  HOWDAH_ENCRYPTION_KEY: "any text that is long enough to be a key",
  HOWDAH_BROKER_PASSWORD: "the-platforms-password",
  HOWDAH_OPERATOR_PASSWORD: "the-operators-password",
};

async function scratch() {
  const dataDir = locateDataDir(await mkdtemp(join(tmpdir(), "howdah-secrets-")));
  onTestFinished(() => rm(dataDir.root, { recursive: true }));
  return { dataDir, load: async (env) => loadSecrets(dataDir, await loadSettings(null, dataDir, env)) };
}

test("given secrets are the same on every data dir, and are stored in none", async () => {
  const [one, other] = [await scratch(), await scratch()];
  const { control_database_password: _, ...shared } = await one.load(GIVEN);
  expect(await other.load(GIVEN)).toMatchObject(shared);
  expect(shared.encryption_key).toMatch(/^[0-9a-f]{64}$/);
  expect(shared.broker).toEqual({ username: "broker", password: GIVEN.HOWDAH_BROKER_PASSWORD });
  expect(await readdir(one.dataDir.root)).toEqual([]);
});

test("starts that race generate one set, whose key can then be given to others", async () => {
  const { load } = await scratch();
  const [first, ...others] = await Promise.all([{}, {}, {}].map(load));
  expect(others).toEqual([first, first]);
  const given = await (await scratch()).load({ ...GIVEN, HOWDAH_ENCRYPTION_KEY: first.encryption_key });
  expect(given.encryption_key).toBe(first.encryption_key);
  const renamed = await load({ HOWDAH_OPERATOR_USERNAME: "admin" });
  expect(renamed).toEqual({ ...first, operator: { ...first.operator, username: "admin" } });
});

test.each([
  [{ HOWDAH_ENCRYPTION_KEY: "hunter2" }, "HOWDAH_ENCRYPTION_KEY: must have at least 32 characters."],
  [{ HOWDAH_BROKER_PASSWORD: "hunter2" }, "HOWDAH_BROKER_PASSWORD: must have at least 16 characters."],
  [{ HOWDAH_BROKER_USERNAME: "a:b" }, "nor hold a colon"],
  [{ HOWDAH_OPERATOR_PASSWORD: "" }, "not both passwords"],
  [{ HOWDAH_OPERATOR_PASSWORD: GIVEN.HOWDAH_BROKER_PASSWORD }, "the same password"],
  [{ REDIS_URL: "localhost:6379" }, "REDIS_URL: must look like redis://"],
])("%j is refused", async (env, words) => {
  await expect((await scratch()).load({ ...GIVEN, ...env })).rejects.toThrow(words);
});
