import { HowdahError } from "@howdah/contracts";
import {
  Composer,
  type CST,
  type Document,
  type ErrorCode,
  isNode,
  isScalar,
  Lexer,
  LineCounter,
  Parser,
  stringify,
  type Tags,
  type YAMLError,
} from "yaml";
import { MAX_FILE_BYTES, tooLarge } from "./read.ts";
import { findSlipInText } from "./typing-slips.ts";
import { MAX_DEPTH, type Manner, type Refuse, TOO_DEEP, toPlainData } from "./yaml-data.ts";

export interface YamlFile {
  data: unknown;
  /** The same data, with every number as the text that was typed. */
  asTyped(): unknown;
  /** The file and line of a value, or of its nearest parent that is there, to start a message with. */
  locate(path: readonly PropertyKey[]): string;
}

export interface YamlOptions extends Pick<Manner, "lenient" | "uniqueKeys"> {
  /** Leads from a line of generated text back to the line that a person wrote. */
  sourceLine?: (line: number) => number;
}

/** Reads YAML 1.1 as the BOSH CLI does. Errors name the file and line but quote nothing, since it may be secret. */
export function parseYaml(text: string, source: string): unknown {
  return parseYamlFile(text, source).data;
}

/** For text that another system has accepted, and that Howdah must not fail on. Null when it cannot be read. */
export function parseForeignYaml(text: string): unknown {
  try {
    return parseYamlFile(text, "", { lenient: true }).data;
  } catch (error) {
    if (error instanceof HowdahError) return null;
    throw error;
  }
}

export function parseYamlFile(text: string, source: string, options: YamlOptions = {}): YamlFile {
  const { sourceLine = (line: number): number => line, ...manner } = options;
  if (text.length > MAX_FILE_BYTES) throw tooLarge(source);
  const lines = new LineCounter();
  const place = (offset: number): string => `${source}, line ${sourceLine(lines.linePos(offset).line)}`;
  const refuse: Refuse = (offset, problem) => new HowdahError("invalid", "BadYaml", `${place(offset)}: ${problem}.`);
  const document = composeOneDocument(tokenize(text, lines, refuse), text, refuse);
  return {
    data: toPlainData(document?.contents, refuse, manner),
    asTyped: () => toPlainData(document?.contents, refuse, { ...manner, numbersAsTyped: true }),
    locate: (path) => place(offsetOf(document, path)),
  };
}

/** Quotes whatever a YAML 1.1 or 1.2 reader would not take for a string, such as `off`, `010` or `1.10`. */
export function stringifyYaml(value: unknown): string {
  return stringify(value, {
    compat: "yaml-1.1",
    customTags: [QUOTED_MERGE_KEY, QUOTED_ODD_TEXT],
    aliasDuplicateObjects: false,
    lineWidth: 0,
  });
}

/** For Ruby, which takes more bare words for something else than YAML does, such as `1,000`, `:foo` and `oN`. */
export function stringifyQuotedYaml(value: unknown): string {
  return stringify(value, { customTags: (tags) => [QUOTED_TEXT, ...tags], aliasDuplicateObjects: false, lineWidth: 0 });
}

/** The library would write this key bare, which turns data into a merge. */
const QUOTED_MERGE_KEY = {
  tag: "tag:yaml.org,2002:str",
  default: true,
  test: /^<<$/,
  identify: (value: unknown): boolean => value === "<<",
  resolve: (text: string): string => text,
  stringify: (): string => '"<<"',
};

/** Written bare, it would read back as a slip of typing. */
const QUOTED_ODD_TEXT = {
  ...QUOTED_MERGE_KEY,
  test: /(?!)/,
  identify: (value: unknown): boolean => typeof value === "string" && findSlipInText(value) !== null,
  stringify: ({ value }: { value: unknown }): string => JSON.stringify(value),
};

/** Ruby's parser refuses control characters unless they are escaped, and ends a line at U+0085, U+2028 and U+2029. */
const QUOTED_TEXT = {
  ...QUOTED_ODD_TEXT,
  identify: (value: unknown): boolean => typeof value === "string",
  stringify: ({ value }: { value: unknown }): string =>
    JSON.stringify(value).replace(
      /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
    ),
};

const PROBLEMS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: "a backslash in double quotes starts no known escape; use single quotes",
  BAD_INDENT: "the indentation does not line up, or a bracket is not closed",
  BAD_SCALAR_START: "a value starts with a reserved character; put it in quotes",
  BLOCK_AS_IMPLICIT_KEY: "a key is inside another key's value; check the indentation, and quote values that hold ': '",
  MISSING_CHAR: "a closing quote or bracket, a colon, a comma, a dash or a space is missing",
  MULTILINE_IMPLICIT_KEY: "a key has no colon and space after it",
  TAB_AS_INDENT: "a tab is used to indent; use spaces",
};

/** Words, marks, spaces and line ends: about 20,000 lines of a manifest. */
const MAX_LEXEMES = 200_000;

/** Feeds the parser piece by piece, to stop at a limit before it costs time or stack. */
function tokenize(text: string, lines: LineCounter, refuse: Refuse): CST.Token[] {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  lines.addNewLine(0);
  let lexemes = 0;
  for (const lexeme of new Lexer().lex(text)) {
    lexemes += 1;
    if (lexemes > MAX_LEXEMES)
      throw refuse(parser.offset, "the file passes the limit of 200,000 YAML tokens; split it");
    tokens.push(...parser.next(lexeme));
    // The stack also holds the document and the current value.
    if (parser.stack.length > MAX_DEPTH + 2) throw refuse(parser.offset, TOO_DEEP);
    if (tokens.at(-1)?.type === "error") break;
  }
  return [...tokens, ...parser.end()];
}

function composeOneDocument(tokens: CST.Token[], text: string, refuse: Refuse): Document.Parsed | undefined {
  const composer = new Composer({ version: "1.1", schema: "yaml-1.1", customTags: plainTags, uniqueKeys: false });
  let found: Document.Parsed | undefined;
  for (const document of composer.compose(tokens, true, text.length)) {
    const [error] = document.errors;
    if (error) throw refuse(error.pos[0], explain(error, text));
    if (isScalar(document.contents) && document.contents.value === null) continue;
    if (found) throw refuse(document.range[0], "a second document starts here; keep one in each file");
    found = document;
  }
  return found;
}

/** What comes in by pasting is hard to see, and the parser reports only its effects. */
function explain({ code, pos: [offset] }: YAMLError, text: string): string {
  const [line = ""] = text.slice(text.slice(0, offset).lastIndexOf("\n") + 1).split("\n", 1);
  if (line.startsWith("```")) return "this is a Markdown fence; remove it";
  const slip = findSlipInText(line.replace(/^ +/, ""));
  if (slip) return slip;
  return (
    PROBLEMS[/^ *\t/.test(line) ? "TAB_AS_INDENT" : code] ?? "this is not valid YAML; check quotes and indentation"
  );
}

/** BOSH leaves dates and `12:30` as text, and has no use for sets or binary data. */
function plainTags(tags: Tags): Tags {
  return tags.filter(
    (tag) => typeof tag !== "string" && tag.format !== "TIME" && /:(map|seq|str|null|bool|int|float)$/.test(tag.tag),
  );
}

function offsetOf(document: Document.Parsed | undefined, path: readonly PropertyKey[]): number {
  const node = document?.getIn(path, true);
  if (isNode(node) && node.range) return node.range[0];
  return path.length > 0 ? offsetOf(document, path.slice(0, -1)) : 0;
}
