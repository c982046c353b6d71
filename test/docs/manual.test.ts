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
