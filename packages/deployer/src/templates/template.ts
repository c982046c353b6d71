import Handlebars from "handlebars";
import { createAllowance } from "../user-files/allowance.ts";
import { MAX_FILE_BYTES } from "../user-files/read.ts";
import type { Mapping } from "../user-files/tree.ts";
import { parseYamlFile, type YamlFile } from "../user-files/yaml.ts";
import { createMemo } from "./memo.ts";
import { fillSlots, type Slot, slotMark } from "./slots.ts";
import { badTemplate, LINE_MARK, OUTPUT_HELPER, parseTemplate } from "./syntax.ts";

/** Renders to data, with `locate` giving the template's own lines. */
export type Template = (values: Mapping) => Rendered;
export type Rendered = Pick<YamlFile, "data" | "locate">;

type HelperOptions = Handlebars.HelperOptions & { loc: hbs.AST.SourceLocation };

const engine = Handlebars.create();
engine.registerHelper({
  default: (value: unknown, fallback: unknown): unknown => value ?? fallback,
  eq: (left: unknown, right: unknown): boolean => left === right,
});

export function compileTemplate(text: string, source: string): Template {
  const run = engine.compile(parseTemplate(text, source));
  // The text holds marks instead of values, so most instances share one text, and it is parsed once.
  const parsed = createMemo<YamlFile>(100);
  return (values) => {
    const slots: Slot[] = [];
    const marked = run(values, {
      helpers: { [OUTPUT_HELPER]: outputInto(slots, source), each: boundedEach(source), list: boundedList(source) },
      allowProtoMethodsByDefault: false,
      allowProtoPropertiesByDefault: false,
    });
    const { data, locate } = parsed(marked, () => parseMarkedText(marked, source));
    return { data: fillSlots(data, slots, source), locate };
  };
}

function outputInto(slots: Slot[], source: string): Handlebars.HelperDelegate {
  return (value: unknown, expression: string, { loc }: HelperOptions): string => {
    const { line } = loc.start;
    if (value === undefined || (Array.isArray(value) && value.includes(undefined))) {
      const problem = `{{${expression}}} has no value; check its name, or give it one in the plan`;
      throw badTemplate(source, line, problem, expression.includes("plan.") ? "MissingPlanValue" : undefined);
    }
    return slotMark(slots.push({ value, expression, line }) - 1);
  };
}

/** Loops within loops could otherwise run for ever. */
function boundedEach(source: string): Handlebars.HelperDelegate {
  let written = 0;
  return function each(this: unknown, items: unknown, options: HelperOptions): unknown {
    const fn: Handlebars.TemplateDelegate = (item, itemOptions) => {
      const text = options.fn(item, itemOptions);
      written += Math.max(text.length, 10);
      if (written <= MAX_FILE_BYTES) return text;
      throw badTemplate(source, options.loc.start.line, "the loops write more than the limit of 1 MiB");
    };
    return engine.helpers.each?.call(this, items, { ...options, fn });
  };
}

/** Lists of lists could otherwise multiply with each level. */
function boundedList(source: string): Handlebars.HelperDelegate {
  const fits = createAllowance();
  return (...items: unknown[]): unknown[] => {
    const { loc } = items.pop() as HelperOptions;
    if (fits(items)) return items;
    throw badTemplate(source, loc.start.line, "the lists hold more than the limit of 1 MiB");
  };
}

function parseMarkedText(marked: string, source: string): YamlFile {
  const lines = marked.split("\n").map((line) => line.split(LINE_MARK));
  const text = lines.map((parts) => parts.filter((_, index) => index % 2 === 0).join("")).join("\n");
  return parseYamlFile(text, source, { sourceLine: (line) => Number(lines[line - 1]?.at(-2) ?? line) });
}
