// Keeps the manual true to the product: its links, and the commands and settings that it names.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { createProgram } from "../../packages/cli/src/program.ts";
import { ENVIRONMENT, settings } from "../../packages/cli/src/settings/schema.ts";

// The build defines it.
vi.hoisted(() => vi.stubGlobal("HOWDAH_VERSION", "0"));

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const DOCS = readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : []));
const PAGES = ["README.md", ...DOCS];
const CODE_BLOCK = /^```.*?^```/gms;
const read = (page: string) => readFileSync(join(ROOT, page), "utf8");

function anchorsOf(page: string) {
  const headings = [
    ...read(page)
      .replace(CODE_BLOCK, "")
      .matchAll(/^#+ (.*)/gm),
  ];
  return headings.map(([, text]) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function brokenLinks(page: string, text = read(page)) {
  const links = [...text.matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);
  return links.filter((link) => {
    const [file, anchor] = link.split("#");
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
}

/** The words of each `howdah` command, in a block of shell or between backticks. */
function commandsIn(text: string) {
  const blocks = [...text.matchAll(/^```(?:sh|console)\n(.*?)^```/gms)].flatMap(([, lines]) => lines.split("\n"));
  const spans = [...text.replace(CODE_BLOCK, "").matchAll(/`([^`]+)`/g)].map(([, span]) => span);
  return [...blocks, ...spans].flatMap((line) => {
    const found = /^(?:\$ |bin\/)?howdah\s+([^#|<>&]+)/.exec(line.replace(/'[^']*'|\$\([^)]*\)/g, "VALUE"));
    return found ? [found[1].trim().split(/\s+/)] : [];
  });
}

function isKnown(words: string[]) {
  const program = createProgram();
  let command = program;
  for (const word of words) {
    if (command.name() === "psql") break;
    const flag = /^\[?(--?[a-z][\w-]*)/.exec(word)?.[1];
    const flags = [...command.options, ...program.options].flatMap(({ long, short }) => [long, short]);
    if (flag && ![...flags, "--help"].includes(flag)) return false;
    if (!flag && command.commands.length > 0) command = command.commands.find((each) => each.name() === word);
    if (!command) return false;
  }
  return true;
}

test("every link leads to a file, and to a heading in it", () => {
  expect(PAGES.flatMap((page) => brokenLinks(page).map((link) => `${page}: ${link}`))).toEqual([]);
  expect(brokenLinks("README.md", "[a](docs/none.md) [b](#none) [c](#start)")).toEqual(["docs/none.md", "#none"]);
});

test("the README leads to every page", () => {
  expect(DOCS.filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});

test("every command and flag in the manual exists", () => {
  const commands = PAGES.flatMap((page) => commandsIn(read(page)));
  expect(commands.length).toBeGreaterThan(100);
  expect(commands.filter((words) => !isKnown(words))).toEqual([]);
  expect(commandsIn("`howdah backup undo` `howdah list --all`").map(isKnown)).toEqual([false, false]);
});

/** The first cell of each row in a table of commands, as commands: `node stop|start X` gives two. */
function commandsInTables(text: string) {
  const tables = text.match(/^\| Command .*(\n\|.*)+/gm) ?? [];
  const cells = tables.flatMap((table) => table.split("\n").map((row) => row.split(/(?<!\\)\|/)[1]));
  const spans = cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, span]) => span));
  return spans.flatMap((span) => {
    const [first, second = "", ...rest] = span.replace(/^howdah /, "").split(/\s+/);
    const words = rest.flatMap((word) => word.split("\\|"));
    return second.split("\\|").map((choice) => [first, choice, ...words].filter(Boolean));
  });
}

test("every option in a table of commands is accepted by its command", () => {
  const groups = createProgram().commands.map((command) => command.name());
  const reference = commandsInTables(read("docs/cli.md").split("### JSON")[0]);
  // Other pages also have tables of other programs' commands, and name a sibling by its last word alone.
  const others = PAGES.flatMap((page) => commandsInTables(read(page))).filter(([first]) => groups.includes(first));
  const withOptions = others.filter((words) => words.some((word) => /^\[?-/.test(word)));
  expect(reference).toContainEqual(["doctor", "[--port", "N]", "[--config", "FILE]"]);
  expect([...reference, ...withOptions].filter((words) => !isKnown(words))).toEqual([]);
  const wrong = commandsInTables("| Command | Does |\n| `node stop\\|halt X`, `down [--port N]` | `--other` |");
  expect(wrong.map(isKnown)).toEqual([true, false, false]);
});

test("every option that the reference mentions belongs to some command", () => {
  const optionsOf = (command) => [
    ...command.options.flatMap(({ long, short }) => [long, short]),
    ...command.commands.flatMap(optionsOf),
  ];
  const known = [...optionsOf(createProgram()), "-h", "--help"];
  const spans = read("docs/cli.md")
    .replace(CODE_BLOCK, "")
    .match(/`[^`]+`/g);
  const mentioned = spans.flatMap((span) => span.match(/(?<=[`[ ])--?[a-z][\w-]*/g) ?? []);
  expect(mentioned).toContain("--accept-data-loss");
  expect(mentioned.filter((option) => !known.includes(option))).toEqual([]);
});

test("every npm script in the manual exists", () => {
  const { scripts } = JSON.parse(read("package.json"));
  const named = PAGES.flatMap((page) => [...read(page).matchAll(/npm run (?:-s )?([\w:-]+)/g)].map(([, name]) => name));
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(named));
});

test("the reference has every command, setting and variable", () => {
  const commands = createProgram().commands.map((command) => command.name());
  expect(commands.filter((name) => !new RegExp(`\`${name}[ \`]`).test(read("docs/cli.md")))).toEqual([]);
  const reference = ["settings", "access", "scaling"].map((name) => read(`docs/${name}.md`)).join("");
  const names = [...Object.keys(settings.shape), ...Object.values(ENVIRONMENT)];
  expect(names.filter((name) => !new RegExp(`\`${name}[.\`]`).test(reference))).toEqual([]);
});
