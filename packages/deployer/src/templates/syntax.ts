import { HowdahError } from "@howdah/contracts";
import Handlebars from "handlebars";
import { keepDigits } from "../user-files/yaml-data.ts";

/** The helper that every `{{expression}}` is passed through. */
export const OUTPUT_HELPER = "$output";
/** Encloses the number of the template's line that the text after it comes from. No text file holds it. */
export const LINE_MARK = "\0";

const BLOCKS = ["if", "unless", "each", "with"];
/** With the number of arguments that each takes; null for any. */
const FUNCTIONS = new Map(Object.entries({ default: 2, eq: 2, list: null, lookup: 2 }));
const MAX_NESTING = 20;
const TOO_DEEP = `blocks or calls are nested more than ${MAX_NESTING} levels deep`;
const MAX_TAGS = 1000;
const LONG_BLANK = /(?<!\s)\s{1001}/;

type Call = hbs.AST.MustacheStatement | hbs.AST.SubExpression;

/** Parses a template and rewrites it so that no value reaches the text, and each line of text knows its source. */
export function parseTemplate(text: string, source: string): hbs.AST.Program {
  const program = parseHandlebars(text, source);
  rewriteProgram(program, source, 0);
  keepVersionsAsTyped(program, text);
  return program;
}

export function badTemplate(source: string, line: number, problem: string, code = "BadTemplate"): HowdahError {
  return new HowdahError("invalid", code, `${source}, line ${line}: ${problem}.`);
}

/** The library's own messages quote the text around the mistake, which may be secret. */
function parseHandlebars(text: string, source: string): hbs.AST.Program {
  checkLimits(text, source);
  try {
    return Handlebars.parse(text);
  } catch (error) {
    const message = error instanceof Error ? error.message : "";
    const [, parserLine, checkerLine] = /^\w+ error on line (\d+)| - (\d+):\d+$/.exec(message) ?? [];
    let problem = "this is not valid Handlebars; check the {{ and }} here and just above";
    if (message.includes("doesn't match")) problem = "this block is closed by another name";
    if (message.endsWith("got 'EOF'"))
      problem = "the template ends inside a block; close each {{#name}} with {{/name}}";
    throw badTemplate(source, Number(parserLine ?? checkerLine ?? 1), problem);
  }
}

/** Before parsing, since the library's time grows with the square of each of these. */
function checkLimits(text: string, source: string): void {
  const refuse = (offset: number, problem: string): Error =>
    badTemplate(source, countLines(text.slice(0, offset)), problem);
  const blank = text.search(LONG_BLANK);
  if (blank >= 0) throw refuse(blank, "more than 1,000 blank characters follow each other");
  let tags = 0;
  let blocks = 0;
  for (const { 0: tag, 1: sign, index } of text.matchAll(/\{\{~?([#^/!]?)[^{}]*/g)) {
    tags += 1;
    if (tags > MAX_TAGS) throw refuse(index, "the template passes the limit of 1,000 {{tags}}");
    if (sign === "!") continue;
    if (sign === "/") blocks -= 1;
    else if (sign && /\w/.test(tag)) blocks += 1;
    if (blocks > MAX_NESTING || tag.split("(").length - 1 > MAX_NESTING) throw refuse(index, TOO_DEEP);
  }
}

/** In `{{default plan.stemcell 1.10}}`, the library would read 1.1. */
function keepVersionsAsTyped(program: hbs.AST.Program, text: string): void {
  const lines = text.split("\n");
  const visitor = new Handlebars.Visitor();
  visitor.NumberLiteral = (literal: hbs.AST.NumberLiteral): void => {
    const { start, end } = literal.loc;
    const value = keepDigits(literal.value, lines[start.line - 1]?.slice(start.column, end.column));
    if (typeof value === "string") Object.assign(literal, { type: "StringLiteral", value, original: value });
  };
  visitor.accept(program);
}

function rewriteProgram(program: hbs.AST.Program | undefined, source: string, depth: number): void {
  for (const statement of program?.body ?? []) {
    const { line } = statement.loc.start;
    // Each {{else if}} is one level more.
    if (depth > MAX_NESTING) throw badTemplate(source, line, TOO_DEEP);
    if (is<hbs.AST.ContentStatement>(statement, "ContentStatement")) markLines(statement);
    else if (is<hbs.AST.MustacheStatement>(statement, "MustacheStatement")) routeThroughOutput(statement, source);
    else if (is<hbs.AST.BlockStatement>(statement, "BlockStatement")) rewriteBlock(statement, source, depth);
    else if (statement.type !== "CommentStatement") {
      throw badTemplate(source, line, "partials and decorators are not supported; use an ops file");
    }
  }
}

function rewriteBlock(block: hbs.AST.BlockStatement, source: string, depth: number): void {
  if (!BLOCKS.includes(block.path.original) || block.params.length !== 1) {
    throw badTemplate(source, block.loc.start.line, `a block is one of ${BLOCKS.join(", ")}, with one argument`);
  }
  checkArguments(block, source);
  rewriteProgram(block.program, source, depth + 1);
  rewriteProgram(block.inverse, source, depth + 1);
}

function markLines(content: hbs.AST.ContentStatement): void {
  // Handlebars has trimmed the lines that held only a block's tag.
  const original = String(content.original);
  let line = content.loc.start.line + countLines(original.slice(0, original.indexOf(content.value))) - 1;
  content.value = content.value.replace(/^|(?<=\n)/g, () => `${LINE_MARK}${line++}${LINE_MARK}`);
}

/** `{{a}}` becomes `{{{$output a "a"}}}`, and `{{f a}}` becomes `{{{$output (f a) "f"}}}`. */
function routeThroughOutput(mustache: hbs.AST.MustacheStatement, source: string): void {
  const { path, params, hash, loc } = mustache;
  const name = nameOf(mustache);
  const isCall = params.length > 0;
  if (isCall) checkCall(mustache, source);
  Object.assign(mustache, {
    path: { type: "PathExpression", data: false, depth: 0, parts: [OUTPUT_HELPER], original: OUTPUT_HELPER, loc },
    params: [
      isCall ? { type: "SubExpression", path, params, hash, loc } : path,
      { type: "StringLiteral", value: name, original: name, loc },
    ],
    hash: undefined,
    escaped: false,
  });
}

function checkCall(call: Call, source: string): void {
  const { line } = call.loc.start;
  const name = nameOf(call);
  const count = FUNCTIONS.get(name);
  if (count === undefined) {
    throw badTemplate(source, line, `there is no helper "${name}"; use one of ${[...FUNCTIONS.keys()].join(", ")}`);
  }
  if (count !== null && call.params.length !== count) throw badTemplate(source, line, `${name} takes ${count} values`);
  checkArguments(call, source);
}

function checkArguments({ params, hash }: Call | hbs.AST.BlockStatement, source: string): void {
  for (const argument of [...params, ...(hash?.pairs ?? []).map(({ value }) => value)]) {
    if (is<hbs.AST.SubExpression>(argument, "SubExpression")) checkCall(argument, source);
  }
}

function nameOf({ path }: Call): string {
  return "original" in path ? String(path.original) : "";
}

function is<T extends hbs.AST.Node>(node: hbs.AST.Node, type: T["type"]): node is T {
  return node.type === type;
}

function countLines(text: string): number {
  return text.split("\n").length;
}
