import fc from "fast-check";
import { expect, test } from "vitest";
import { compileTemplate } from "../templates/template.ts";
import { fillVariables } from "./variables.ts";

const big = "x".repeat(100_000);
const nested = (inner: string) =>
  `{{#with (list 1 1)}}${`{{#with (list${" this".repeat(9)})}}`.repeat(15)}${inner}${"{{/with}}".repeat(16)}`;

test.each([
  [nested("a: {{this}}"), "the lists hold more than the limit"],
  [nested("a: {{lookup this this}}"), "the lists hold more than the limit"],
  ["- {{big}}\n".repeat(11), "line 11: the value of {{big}} takes the template's values past the limit"],
  [`- ${"{{big}}".repeat(11)}`, "past the limit"],
  [`- &a {{big}}\n${"- *a\n".repeat(11)}`, "past the limit"],
])("template %# cannot grow without bound", (text, problem) => {
  expect(() => compileTemplate(text, "t.hbs")({ big })).toThrow(problem);
});

test("variables cannot grow without bound", () => {
  expect(fillVariables(Array(160).fill("((big))"), { big }).document).toHaveLength(160);
  for (const document of [Array(170).fill("((big))"), "((big))".repeat(170)]) {
    expect(() => fillVariables(document, { big })).toThrow("limit of 16 MiB");
  }
});

test("a variable's text arrives unchanged, and is never filled in again", () => {
  const name = fc.stringMatching(/^[a-zé_/-]{1,6}$/);
  const value = fc.array(fc.oneof(fc.string(), fc.constantFrom("((other))", "((", "))", "$&", "$1")));
  const check = (name: string, pieces: string[]) => {
    const text = pieces.join("");
    const filled = fillVariables([`((${name}))`, `<((${name}))|((${name}))>`, "((NONE))"], { other: 1, [name]: text });
    expect(filled).toEqual({ document: [text, `<${text}|${text}>`, "((NONE))"], missing: ["NONE"] });
  };
  fc.assert(fc.property(name, value, check), { seed: 15 });
});

test("any text is either filled in or refused as a bad variable", () => {
  const piece = fc.constantFrom(..."(( (( )) )) ( ) a list . 0 -1 ! __proto__ constructor length".split(" "));
  const check = (pieces: string[]) => {
    const text = pieces.join("");
    expect(fillVariables(text, {}).document).toBe(text);
    try {
      expect(fillVariables(text, { a: { a: 1 }, list: ["x"] }).document).not.toBeTypeOf("function");
    } catch (error) {
      expect(error).toMatchObject({ code: "BadVariable" });
    }
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 7 }), check), { seed: 16, numRuns: 500 });
});
