// What `release install-postgres` does without a download. test/hosts has the rest, on machines of its own.
import { chmod, mkdir, readdir, readFile, stat, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { findPostgresInstallations } from "../../packages/host/src/index.ts";
import { createHowdah, type Howdah, runToEnd } from "../harness/index.ts";

let howdah: Howdah;

beforeEach(async () => {
  howdah = await createHowdah();
});
afterEach(() => howdah.dispose());

const install = (args, env = {}) => howdah.start(["release", "install-postgres", ...args], { env }).ended;

test("a major that is installed, with a pgBackRest for it, is only reported", async () => {
  const { major, version, binDir } = (await findPostgresInstallations(process.env.HOWDAH_PG_BIN)).at(-1);
  const { stdout, stderr } = await install([String(major), "--json"], { HOWDAH_PG_BIN: binDir });
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject({ name: `postgresql-${major}`, version, bin_dir: binDir, warnings: [] });
});

test.runIf(process.getuid() === 0)(
  "root runs no program that another user's settings name, and leaves no file in that data dir",
  async () => {
    const { major, binDir } = (await findPostgresInstallations(undefined)).at(-1);
    const [bin, users] = ["bin", "users"].map((name) => join(howdah.scratch, name));
    await mkdir(bin);
    for (const name of (await readdir(binDir)).filter((each) => each !== "postgres"))
      await symlink(join(binDir, name), join(bin, name));
    await writeFile(join(bin, "postgres"), `#!/bin/sh\nid -u >> '${users}'\nexit 1\n`, { mode: 0o755 });
    const config = await howdah.writeFile("own.yml", `pg_bin: ${bin}`);
    await chmod(config, 0o644);
    const usersWhenOwnedBy = async (owner) => {
      const dataDir = join(howdah.scratch, `data-${owner}`);
      await mkdir(dataDir);
      await writeFile(join(dataDir, "secrets.json"), "{}");
      await writeFile(users, "");
      await chmod(users, 0o666);
      await runToEnd("chown", ["-R", `${owner}:${owner}`, dataDir]);
      await install([String(major), "--data-dir", dataDir, "--config", config], { HOWDAH_PG_BIN: "" });
      for (const name of await readdir(dataDir, { recursive: true }))
        expect((await stat(join(dataDir, name))).uid, name).toBe(owner);
      return (await readFile(users, "utf8")).split("\n");
    };

    expect(await usersWhenOwnedBy(0)).toContain("0");
    expect(await usersWhenOwnedBy(65534)).not.toContain("0");
  },
);

test("a wrong major, a remote broker and BOSH are refused with a cure, and nothing is made", async () => {
  const director = "director: { type: bosh, url: 'https://127.0.0.1:1', client: howdah, client_secret: secret }";
  const config = await howdah.writeFile("bosh.yml", director);
  const refusals = await Promise.all([
    ...["13", "17.2", "latest"].map((major) => install([major])),
    install(["17"], { HOWDAH_URL: "http://127.0.0.1:1" }),
    install(["17", "--config", config]),
  ]);
  expect(refusals).toMatchObject([
    ...Array(3).fill({ code: 2, stderr: expect.stringContaining("a whole number from 14 on") }),
    { code: 2, stderr: expect.stringContaining("on the control plane's machine") },
    { code: 1, stderr: expect.stringMatching(/--postgresql debs\/17.*release upload.*pgBackRest 2\.53\.1/s) },
  ]);
  expect(await readdir(howdah.scratch)).toEqual(["bosh.yml"]);
});
