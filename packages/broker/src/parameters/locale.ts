// The parameter `locale`: the ICU locale by which every database of an instance sorts text and changes its case.
import { HowdahError } from "@howdah/contracts";
import * as z from "zod";

const FIRST_MAJOR_WITH_ICU = 15;
const RULE = 'must be a language tag that ICU knows, such as "en-US", "de" or "und"';

export const locale = z
  .string(RULE)
  .regex(/^[a-z]{2,3}(-[A-Za-z0-9]{1,8}){0,10}$/, RULE)
  .refine(isKnown, RULE);

export function assertMajorHasLocales(major: number): void {
  if (major >= FIRST_MAJOR_WITH_ICU) return;
  throw new HowdahError("invalid", "BadParameters", `PostgreSQL ${major} cannot give a database an ICU locale.`, {
    hint: `Choose version ${FIRST_MAJOR_WITH_ICU} or later, or leave locale out and declare columns with COLLATE "en-US-x-icu" or the like.`,
  });
}

export function localeIsFixed(present: string | undefined): HowdahError {
  const message = `Parameter locale cannot change: the data is sorted by ${present ?? "code point"}.`;
  return new HowdahError("invalid", "BadParameters", message, {
    hint: "Create an empty instance with the other locale, and load an export into it.",
  });
}

/** PostgreSQL 15 takes any tag, and sorts an unknown one as "und", which is the root of all languages. */
function isKnown(tag: string): boolean {
  try {
    return Intl.Collator.supportedLocalesOf(tag).length > 0 || /^und(-|$)/.test(tag);
  } catch {
    return false;
  }
}
