import Ajv from "ajv/dist/2020.js";
import { expect } from "vitest";
import { openApiDocument } from "../../packages/broker/src/index.ts";

const { paths, components } = openApiDocument();
const ajv = new Ajv({ strict: false, validateFormats: false });
const validators = new Map();

/** Gives the answer back, unless the OpenAPI document rules it out. */
export function asDescribed(method: string, url: string, answer) {
  const path = url.replace(/\?.*/, "");
  const [, item] = Object.entries(paths).find(([known]) => pattern(known).test(path)) ?? [];
  const responses = item?.[method.toLowerCase()]?.responses;
  const described = responses?.[answer.status] ?? (answer.status >= 400 && components.responses.Refusal);
  const schema = described?.content?.[answer.headers.get("content-type").split(";")[0]]?.schema;
  expect(schema, `${method} ${path} ${answer.status} is not described`).toBeDefined();
  if (!validators.has(schema)) validators.set(schema, ajv.compile({ allOf: [schema], components }));
  const validate = validators.get(schema);
  validate(answer.body);
  expect(validate.errors, `${method} ${path} ${answer.status}`).toBeNull();
  return answer;
}

/** The series of a Prometheus answer, by name and labels as they are written. */
export function seriesIn(text: string): Record<string, number> {
  const lines = text.split("\n").filter((line) => line && !line.startsWith("#"));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ""), Number(line.split(" ").at(-1))]));
}

function pattern(path: string) {
  return new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`);
}
