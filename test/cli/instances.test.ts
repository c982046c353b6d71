// The commands for instances, sharing one single-node instance.
import { existsSync } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import * as z from "zod";
import { bindingDetails, instanceStatus, instanceSummary } from "../../packages/contracts/src/index.ts";
import { createHowdah, eventually, type Howdah, processesIn, query, suspendNode } from "../harness/index.ts";

let howdah: Howdah;
let id: string;

beforeAll(async () => {
  howdah = await createHowdah({ config: { template_dirs: ["."] } });
  await howdah.up();
  await howdah.writeFile("blog.json", Buffer.from('\uFEFF{\r\n  "work_mem": "7MB"\r\n}\r\n', "utf16le"));
  ({ id } = await howdah.json(instanceSummary, "create", "blog", "-c", "blog.json"));
});
afterAll(() => howdah.dispose());

test("create takes the first plan, and its parameters from a file saved on Windows", async () => {
  expect(await howdah.json(instanceSummary.array(), "list")).toMatchObject([
    { id, name: "blog", plan: "single", state: "provisioned", parameters: { work_mem: "7MB" } },
  ]);
  expect((await howdah.succeed("list")).stdout).toMatch(/^blog +single +\d+ +provisioned /m);
  expect(await sql("show work_mem")).toBe("7MB");
});

test("update merges parameters, and null resets one", async () => {
  await howdah.succeed("update", "blog", "-c", '{"statement_timeout": "90s"}');
  expect(await sql("select current_setting('work_mem'), current_setting('statement_timeout')")).toBe("7MB|90s");

  const { parameters } = await howdah.json(instanceSummary, "update", id, "-c", '{"work_mem": null}');
  expect(parameters).not.toHaveProperty("work_mem");
  expect(await sql("show work_mem")).toBe("4MB");
});

test("an update that fails on the way exits with 1 and gives the cause", async () => {
  await howdah.succeed("update", "blog", "-c", '{"install_plugins": ["citext"]}');
  await sql("create table tags (name citext)");

  const stderr = expect.stringMatching(/^error: .*citext.* status blog$/m);
  const ended = await howdah.run("update", "blog", "-c", '{"delete_plugins": ["citext"]}');
  expect(ended).toEqual({ code: 1, stdout: "", stderr });
});

test.each([
  [["create", "blog"], 1, "blog"],
  [["create", "other", "--plan", "huge"], 2, "cluster"],
  [["update", "blog", "-c", '{"work_men": "8MB"}'], 2, "work_mem"],
  [["status", "nothing"], 2, "nothing"],
  [["delete", ".."], 2, ".."],
  [["delete", ""], 2, "cannot be empty"],
  [["unbind", "blog", "never-made"], 2, "never-made"],
])("the broker's refusal reaches the user and changes nothing: %j", async (args, code, message) => {
  const before = await howdah.admin("GET", "/admin/instances");
  expect(await howdah.run(...args)).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
  expect((await howdah.admin("GET", "/admin/instances")).body).toEqual(before.body);
});

test("bind prints only the URI, and unbind ends that login alone", async () => {
  const { stdout } = await howdah.succeed("bind", "blog");
  const { credentials } = await howdah.json(bindingDetails, "bind", "blog", "reports");
  expect(stdout).toMatch(/^postgres(ql)?:\S+\n$/);
  await query(credentials.uri, "create table posts as select 1 as id");

  await howdah.succeed("unbind", "blog", "reports");

  await expect(query(credentials.uri, "select 1")).rejects.toThrow(credentials.username);
  expect(await query(stdout.trim(), "select * from posts")).toEqual([{ id: 1 }]);
});

describe("psql", () => {
  test("reads standard input, uses TLS, and keeps the password out of every process's arguments", async () => {
    const { credentials } = await howdah.json(bindingDetails, "bind", "blog", "psql");
    const prompt = howdah.start(["psql", "blog", "-XAt"], { input: null });
    prompt.child.stdin?.write("\\conninfo\n");
    await eventually("psql to answer", () => prompt.output.stdout + prompt.output.stderr !== "");

    const commands = (await processesIn(howdah.scratch)).map(({ command }) => command).join("\n");
    prompt.child.stdin?.end();
    expect(await prompt.ended).toEqual({ code: 0, stdout: expect.stringContaining(credentials.username), stderr: "" });
    expect(prompt.output.stdout).toContain("TLSv1");
    expect(commands).toContain("/psql -XAt");
    expect(commands).not.toContain(credentials.password);
  });

  test("fails as psql does", async () => {
    const stderr = expect.stringContaining("division by zero");
    expect(await howdah.run("psql", "blog", "--", "-c", "select 1/0")).toMatchObject({ code: 1, stderr });
  });
});

test("manifest prints YAML or JSON, without secrets", async () => {
  const { stdout } = await howdah.succeed("manifest", "blog");
  expect(parse(stdout).instance_groups).toContainEqual(expect.objectContaining({ name: "pg", instances: 1 }));
  expect(await howdah.json(z.unknown(), "manifest", "blog")).toEqual(parse(stdout));
  expect(stdout).not.toContain("PRIVATE KEY");
});

test("with nothing outdated, drift and the errand say so", async () => {
  expect((await howdah.succeed("drift", "blog")).stdout).toBe("blog is up to date.\n");
  expect(await howdah.json(z.unknown(), "errand", "deployment-updater")).toMatchObject({ updated: [], failed: [] });
});

test("an errand that fails exits with 1, and still prints its report", async () => {
  const template = await howdah.writeFile("postgresql-single.yml.hbs", "name: x\n{{#if major}}\n");
  onTestFinished(() => rm(template));

  const { code, stdout, stderr } = await howdah.run("errand", "deployment-updater", "--json");
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ updated: [] });
  expect(stdout + stderr).toContain("postgresql-single.yml.hbs, line");
});

test("status exits with 0 only while the instance is healthy", async () => {
  const [node] = (await howdah.json(instanceStatus, "status", "blog")).nodes;
  if (!node?.agent_pid) throw new Error("The node has no agent.");
  const { stdout } = await howdah.succeed("status", "blog");
  expect(stdout).toMatch(new RegExp(`^0 +${node.id} +primary +\\d+ +${node.id} +\\w+/\\w+ `, "m"));

  const thaw = suspendNode(node);
  const frozen = await howdah.run("status", "blog");
  thaw();

  expect(frozen.code).toBe(1);
  expect(frozen.stdout).toMatch(/^blog is not healthy.*unreachable.*\n\n\w.*\.\n$/s);
  await eventually("the instance to recover", async () => (await howdah.run("status", "blog")).code === 0);
});

test("a remote broker is reached with the operator's login, and no other", async () => {
  const { url, operator, broker } = howdah.connection;
  const list = ({ username, password }: typeof operator) => {
    const env = { HOWDAH_URL: `${url}/`, HOWDAH_USERNAME: username, HOWDAH_PASSWORD: password };
    return howdah.start(["list", "--data-dir", "unused"], { env }).ended;
  };
  expect(await list(operator)).toMatchObject({ code: 0, stdout: expect.stringContaining("blog") });
  expect(await list(broker)).toMatchObject({ code: 1, stderr: expect.stringContaining("refused the login") });
  expect(await list({ ...operator, password: "" })).toMatchObject({ code: 2, stdout: "" });
});

test("with DATABASE_URL, up keeps its state there and starts no database of its own", async () => {
  const uri = (await howdah.succeed("bind", "blog", "control")).stdout.trim();
  const other = await createHowdah({ env: { DATABASE_URL: uri }, config: { quota: { max_instances: 0 } } });
  onTestFinished(() => other.dispose());
  await other.up();

  expect(await other.run("create", "one")).toMatchObject({ code: 1, stderr: expect.stringMatching(/quota/i) });
  expect(await query(uri, "select 1 from pg_tables where tablename = 'instances'")).toHaveLength(1);
  expect(existsSync(join(other.dataDir, "control"))).toBe(false);
  expect(await other.processes()).toEqual([]);
});

test("the log is JSON lines that hold none of the secrets", async () => {
  const { credentials } = await howdah.json(bindingDetails, "bind", "blog");
  const stored = (await readFile(join(howdah.dataDir, "secrets.json"), "utf8")).match(/[0-9a-f]{48,}/g) ?? [];
  const log = await howdah.log();

  expect(stored).toHaveLength(4);
  for (const secret of [...stored, credentials.password]) expect(log).not.toContain(secret);
  for (const line of log.trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("level");
});

async function sql(statement: string) {
  return (await howdah.succeed("psql", "blog", "-XAtc", statement)).stdout.trim();
}
