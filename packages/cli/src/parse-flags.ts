import { HowdahError } from "@howdah/contracts";
import type { ZodType } from "zod";

/** Checks a request made from flags, so that an error names the flag and not the field. */
export function parseFlags<T>(schema: ZodType<T>, given: object, flagOf: Record<string, string>): T {
  const parsed = schema.safeParse(given);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) => `${flagOf[String(path[0])]} ${message}.`);
  throw new HowdahError("invalid", "BadOption", [...new Set(problems)].join(" "));
}
