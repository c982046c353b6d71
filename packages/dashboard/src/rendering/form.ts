import { HowdahError } from "@howdah/contracts";
import * as z from "zod";

/** A submitted form, or a query. */
export interface Form {
  /** Undefined for a field that was left empty. */
  text(name: string): string | undefined;
  /** NaN for what is no number, which every schema refuses in its own words. */
  number(name: string): number | undefined;
  list(name: string): string[];
}

interface Option {
  value: string;
  label: string;
  selected: boolean;
}

const field = z.union([z.string().transform((text) => [text]), z.array(z.string())]).catch([]);
const fields = z.record(z.string(), field).catch({});

export function formOf(given: unknown): Form {
  const values = new Map(Object.entries(fields.parse(given)));
  const list = (name: string): string[] => values.get(name) ?? [];
  const text = (name: string): string | undefined => list(name).at(-1)?.trim() || undefined;
  return { list, text, number: (name) => (text(name) === undefined ? undefined : Number(text(name))) };
}

/** Checks with an API's schema, and names each field as its label does. */
export function checkForm<T>(schema: z.ZodType<T>, value: unknown, labels: Record<string, string>): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const sentences = parsed.error.issues.map(({ path, message }) => {
    const name = path.findLast((part) => typeof part === "string") ?? "The form";
    return `${labels[name] ?? name}${message.startsWith("must") ? "" : ":"} ${message}.`;
  });
  throw new HowdahError("invalid", "BadRequest", [...new Set(sentences)].join(" "));
}

/** `labels` pairs each value with its text. */
export function optionsOf(labels: [string, string][], chosen: string | number | boolean | undefined): Option[] {
  return labels.map(([value, label]) => ({ value, label, selected: value === String(chosen ?? "") }));
}
