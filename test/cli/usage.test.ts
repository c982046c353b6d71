// What the command does with no server running.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import * as z from "zod";
import { createHowdah, type Howdah } from "../harness/index.ts";

let howdah: Howdah;

beforeAll(async () => {
  howdah = await createHowdah();
});
afterAll(() => howdah.dispose());

describe("help", () => {
  test("every command has examples of itself", async () => {
    const commands = await commandsBelow([]);
    expect(commands).toEqual(expect.arrayContaining(["up", "psql", "stemcell upload", "errand deployment-updater"]));
  });

  /** Walks the help pages, checking each on the way. */
  async function commandsBelow(words: string[]): Promise<string[]> {
    const { stdout } = await howdah.succeed(...words, "--help");
    expect(stdout).toContain(`Examples:\n  ${["howdah", ...words].join(" ")}`);
    const lists = stdout
      .split("\n\n")
      .filter((section) => !/^(Usage|Arguments|(Global )?Options|Ex|Help)/.test(section));
    const names = [...lists.join("\n").matchAll(/^ {2}(?!help)([a-z][\w-]*)/gm)].map(([, name]) => String(name));
    const below = await Promise.all(names.map((name) => commandsBelow([...words, name])));
    return [words.join(" "), ...below.flat()];
  }
});

test.each([
  [[], "Usage: howdah"],
  [["craete", "shop"], "Did you mean create?"],
  [["create"], "missing required argument 'name'"],
  [["list", "--jsno"], "Did you mean --json?"],
  [["errand", "updater"], "unknown command 'updater'"],
  [["up", "--port", "70000"], "from 0 to 65535"],
  [["list", "--data-dir", ""], "is empty"],
  [["psql", "-c", "select 1", "shop"], "The instance must come before"],
  [["create", "shop", "-c", '{"work_mem": 16MB}'], '-c, line 1, column 16: JSON cannot have "M" here'],
  [["update", "shop", "-c", "missing.json"], "neither a JSON object nor a file"],
  [["stemcell", "upload", "missing.MF"], "missing.MF does not exist"],
])("wrong usage exits with 2: %j", async (args, message) => {
  expect(await howdah.run(...args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("a command that needs the broker says how to start it", async () => {
  const { code, stdout, stderr } = await howdah.run("list", "--json");
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain(`Howdah is not running on ${howdah.dataDir}. Start it with "npm start"`);
});

test("down has nothing to do on a data dir that was never used", async () => {
  expect((await howdah.succeed("down")).stdout).toContain("Nothing to stop");
});

describe("interpolate", () => {
  test("applies ops files in order, then variables, and prints YAML or JSON", async () => {
    await howdah.writeFile("base.yml", 'name: ((name))\nscript: "if x:\\n\\tthen\\n"\npg: {instances: 1}\n');
    await howdah.writeFile("three.yml", "- {type: replace, path: /pg/instances, value: 3}\n");
    await howdah.writeFile("any.yml", "- {type: replace, path: /pg/instances, value: ((nodes))}\n");
    await howdah.writeFile("vars.yml", "name: shop\nnodes: 4\n");
    const args = ["interpolate", "base.yml", "-o", "three.yml", "-o", "any.yml", "-l", "vars.yml", "-v", "nodes=5"];
    const expected = { name: "shop", script: "if x:\n\tthen\n", pg: { instances: 5 } };

    expect(parse((await howdah.succeed(...args)).stdout)).toEqual(expected);
    expect(await howdah.json(z.unknown(), ...args)).toEqual(expected);
  });

  test("names the file and line of broken YAML", async () => {
    await howdah.writeFile("broken.yml", "a: 1\nb:\n\t- 2\n");
    const stderr = expect.stringContaining("broken.yml, line 3");
    expect(await howdah.run("interpolate", "broken.yml")).toEqual({ code: 2, stdout: "", stderr });
  });
});
