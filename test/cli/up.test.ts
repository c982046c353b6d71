import { existsSync } from "node:fs";
import { readFile, rename } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { listen } from "../../packages/host/src/index.ts";
import { createHowdah, eventually, type Howdah, processesIn } from "../harness/index.ts";

describe("a start that cannot work names the cause and leaves nothing running", () => {
  let howdah: Howdah;

  beforeAll(async () => {
    howdah = await createHowdah();
  });
  afterAll(() => howdah.dispose());

  async function expectRefusal(args: string[], env: Record<string, string>, code: number, message: string) {
    const ended = await howdah.start(["up", "--port", "0", ...args], { env }).ended;
    expect(ended).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
    expect(await processesIn(howdah.scratch)).toEqual([]);
    expect(existsSync(join(howdah.dataDir, "connection.json"))).toBe(false);
  }

  test("a taken port", async () => {
    const squatter = createServer();
    await listen(squatter, "127.0.0.1", 0);
    onTestFinished(() => void squatter.close());
    const { port } = squatter.address() as AddressInfo;
    await expectRefusal(["--port", String(port)], {}, 1, `Port ${port} on 127.0.0.1 is taken. Stop the program`);
  });

  test("PostgreSQL missing", async () => {
    await expectRefusal([], { HOWDAH_PG_BIN: howdah.scratch }, 1, `${howdah.scratch} has no postgres. Install`);
  });

  test("a broken settings file", async () => {
    await howdah.writeFile("broken.yml", "# Howdah\nquota:\n  max_instances: many\n");
    await expectRefusal(["--config", "broken.yml"], {}, 2, "broken.yml, line 3: quota.max_instances");
  });

  test("a data dir that is a file", async () => {
    await expectRefusal(["--data-dir", await howdah.writeFile("file", "")], {}, 2, "it is not a folder");
  });

  test("a DATABASE_URL whose server hangs up, without showing its password", async () => {
    const rude = createServer((socket) => socket.destroy());
    await listen(rude, "127.0.0.1", 0);
    onTestFinished(() => void rude.close());
    const env = { DATABASE_URL: `postgresql://me:hunter2@127.0.0.1:${(rude.address() as AddressInfo).port}/x` };
    const { code, stdout, stderr } = await howdah.start(["up", "--port", "0"], { env }).ended;
    expect(code).toBe(1);
    expect(stderr).toContain("control database");
    expect(stdout + stderr + (await howdah.log())).not.toContain("hunter2");
  });
});

describe("one data dir over several starts", () => {
  let howdah: Howdah;

  beforeAll(async () => {
    howdah = await createHowdah({ dataDirName: "my dätä's dir" });
  });
  afterAll(() => howdah.dispose());

  test("a crash during the very first start does no harm", async () => {
    const first = howdah.start(["up", "--port", "0"]);
    await eventually("initdb to begin", () => existsSync(join(howdah.dataDir, "control", "data.new", "PG_VERSION")));
    first.child.kill("SIGKILL");
    await first.ended;

    await howdah.up();
    await howdah.succeed("list");
  });

  test("a second up is refused, and the first carries on", async () => {
    const { code, stderr } = await howdah.run("up", "--port", "0");
    expect(code).toBe(1);
    expect(stderr).toContain(`"howdah up" is already running on ${howdah.dataDir}`);
    await howdah.succeed("list");
  });

  test("after kill -9, commands say that it is not running, and a new start has the same logins", async () => {
    const { broker, operator } = howdah.connection;
    await howdah.kill("SIGKILL");
    expect((await howdah.run("list")).stderr).toContain("Howdah is not running");

    await howdah.up();
    expect(howdah.connection).toMatchObject({ broker, operator });
  });

  test("Ctrl-C stops the control plane, and says that the databases keep running", async () => {
    const { code, stdout } = await howdah.kill("SIGINT");
    expect(code).toBe(0);
    expect(stdout).toContain("The databases keep running");
    expect(await howdah.processes()).toEqual([]);
    expect(existsSync(join(howdah.dataDir, "connection.json"))).toBe(false);
  });

  test("lost secrets are not replaced by new ones", async () => {
    const secrets = join(howdah.dataDir, "secrets.json");
    await rename(secrets, `${secrets}.aside`);
    onTestFinished(() => rename(`${secrets}.aside`, secrets));
    const stderr = expect.stringContaining("secrets.json is missing. Restore it");
    expect(await howdah.run("up", "--port", "0")).toMatchObject({ code: 1, stderr });
    expect(existsSync(secrets)).toBe(false);
  });

  test("up ends with the cause when its control database stops", async () => {
    const running = await howdah.up();
    const pidFile = await readFile(join(howdah.dataDir, "control", "data", "postmaster.pid"), "utf8");
    process.kill(Number.parseInt(pidFile, 10), "SIGKILL");

    const stderr = expect.stringContaining("The control database stopped");
    expect(await running.ended).toMatchObject({ code: 1, stderr });
    expect(await howdah.processes()).toEqual([]);
  });

  test("down ends up, and can be repeated", async () => {
    const running = await howdah.up();
    await howdah.succeed("down");
    expect(await running.ended).toMatchObject({ code: 0, stdout: expect.stringContaining('Stopped by "howdah down"') });
    expect(await howdah.processes()).toEqual([]);
    await howdah.succeed("down");
  });
});
