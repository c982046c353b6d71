import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compileTemplate } from "./template.ts";

const render = (text: string, values = {}) => compileTemplate(text, "t.hbs")(values).data;

describe("values are data", () => {
  test("a value that stands alone keeps its type, and among text it becomes text", () => {
    const values = { n: 3, off: "off", list: [1, { a: null }] };
    expect(render("a: {{n}}\nb: {{off}}\nc: {{list}}\nd: n-{{n}}\n{{off}}: '{{n}} {{off}}'", values)).toEqual({
      a: 3,
      b: "off",
      c: [1, { a: null }],
      d: "n-3",
      off: "3 off",
    });
  });

  test("any text arrives unchanged, however the template quotes it", () => {
    const template = compileTemplate(
      `a: {{v}}\nb: "<{{v}}>"\nc: '{{{v}}}'\nd: [{{&v}}]\ne: |\n  {{v}}\nf:\n  {{v}}: 1 # {{v}}\n`,
      "t.hbs",
    );
    const piece = fc.constantFrom(
      "\n",
      ": ",
      "- ",
      '"',
      "'",
      "#",
      "*a",
      "<<",
      "{{v}}",
      "\uE0000\uE001",
      "$&",
      "\0",
      "é",
    );
    const text = fc.array(fc.oneof(piece, fc.string())).map((pieces) => pieces.join(""));
    const check = (v: string) => {
      fc.pre(!v.includes("(("));
      expect(template({ v }).data).toEqual({ a: v, b: `<${v}>`, c: v, d: [v], e: `${v}\n`, f: { [v]: 1 } });
    };
    fc.assert(fc.property(text, check), { seed: 1, numRuns: 300 });
  });

  test.each([
    ["a: {{v}}", "((ca.private_key))"],
    ["a: {{v}}", { deep: ["x ((ca)) y"] }],
    ["a: {{v}}", { "((ca))": 1 }],
    ["{{v}}: 1", "((ca))"],
    ["a: ({{v}})", "(ca)"],
    ["a: {{v}}{{v}}ca))", "("],
  ])("%s with %j cannot add a variable", (text, v) => {
    expect(() => render(text, { v })).toThrow(/t.hbs, line 1: the value of \{\{v\}\} holds "\(\("/);
  });

  test("the template itself may build a variable's name from a value", () => {
    expect(render("a: (({{v}}_password))", { v: "admin" })).toEqual({ a: "((admin_password))" });
  });
});

test("blocks and helpers", () => {
  const text = `{{! note }}
{{#if (eq size "big")}}
size: 9
{{else if size}}
size: 1
{{/if}}
{{#unless absent}}
zones: {{default absent (list "a" size)}}
{{/unless}}
{{#with limits}}
limit: {{lookup this ../size}}
{{/with}}
items:
  {{#each limits as |limit name|}}
  - {{name}}={{limit}} of {{../size}}
  {{else}}
  - none
  {{/each}}
`;
  expect(render(text, { size: "small", limits: { small: 5 } })).toEqual({
    size: 1,
    zones: ["a", "small"],
    limit: 5,
    items: ["small=5 of small"],
  });
  expect(render(text, { size: "big" })).toEqual({ size: 9, zones: ["a", "big"], items: ["none"] });
});

test.each([
  ["a: 1\nb: {{hunter2 'x}}\nc: 1", "line 2: this is not valid Handlebars"],
  ["a: 1\n{{#if v}}\nb: hunter2\n{{/each}}", "line 2: this block is closed by another name"],
  ["{{#if v}}\nb: hunter2", "line 2: the template ends inside a block"],
  ["a: 1\nb: {{plan.nodse}}", "line 2: {{plan.nodse}} has no value"],
  ["a: {{v.constructor}}", "line 1: {{v.constructor}} has no value"],
  ["a: 1\nb: {{log v}}", 'line 2: there is no helper "log"'],
  ["a: 1\n{{#if (eq v)}}{{/if}}", "line 2: eq takes 2 values"],
  ["a: 1\n{{#if}}{{/if}}", "line 2: a block is one of"],
  ["- {{v}}\n".repeat(1001), "line 1001: the template passes the limit of 1,000"],
  [`a:${" ".repeat(1001)}1`, "line 1: more than 1,000 blank"],
  ["a: 1\n{{> other}}", "line 2: partials and decorators are not supported"],
  ["a: 1\nb: x{{v}}", "line 2: the value of {{v}} is a list"],
  ["{{#each v}}\nk{{this}}: 1\n{{/each}}\n{{!\n}}\nz:\n\ty: hunter2\n", "line 7: a tab"],
  ["{{#if no}}\na: 1\nb: 1\n{{/if}}\nz: *hunter2\n", "line 5: an alias"],
  [`a: 1\n${"{{#if v}}".repeat(50_000)}`, "line 2: blocks or calls are nested more than 20"],
  [`a: {{list ${"(list ".repeat(50_000)}}}`, "line 1: blocks or calls are nested more than 20"],
  [`${"{{#each @root.v}}".repeat(20)}${"{{/each}}".repeat(20)}`, "line 1: the loops write more than"],
])("mistake %# names its line and quotes nothing", (text, message) => {
  const attempt = () => render(text, { v: [1, 2, 3, 4, 5] });
  expect(attempt).toThrow(expect.objectContaining({ kind: "invalid", message: expect.stringContaining(message) }));
  expect(attempt).not.toThrow("hunter2");
});

test("any text either renders or is refused with a line", () => {
  const piece = fc.constantFrom(
    ..."{{ }} {{{ }}} {{#if {{#each {{#with {{/if}} {{/each}} {{else}} {{^}} {{v}} {{v.[0]}} {{this}} {{list}} {{if}} {{each}} {{lookup}} {{log}} {{@key}} {{../v}} {{1}} {{~ ~}} {{! ( ) eq list lookup v a=v a: - \\ '".split(
      " ",
    ),
    " ",
    "\n",
  );
  const check = (pieces: string[]) => {
    try {
      render(pieces.join(""), { v: ["x"] });
    } catch (error) {
      expect(error).toMatchObject({ kind: "invalid", message: expect.stringMatching(/^t.hbs, line \d+: /) });
    }
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 8 }), check), { seed: 2, numRuns: 1000 });
});
