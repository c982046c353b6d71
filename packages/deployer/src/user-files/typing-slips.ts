// What is valid YAML, but not what its writer saw: mostly text that was pasted from a web page, a chat or a document.
import type { Scalar } from "yaml";

const NO_BREAK_SPACE = "a no-break space stands where YAML needs a plain one; type the spaces again";

const ODD = String.raw`[\u00A0\u00AD\u2000-\u200B\u200E\u200F\u2028\u2029\u202A-\u202F\u205F\u2060\u3000\uFEFF]`;
/** At either end, or where a plain space would have made a list item, a key or a comment. */
const ODD_SPACE = new RegExp(`(?:^-?|:)(${ODD})|(${ODD})(?:$|#)`);
const CURLY_QUOTES = /^(?:[“”„][^“”„]*[“”"]|[‘’‚][^‘’‚]*[‘’'])$/;

/** What is wrong with a key or value. Quotes say that it is meant as it stands. */
export function findSlip({ type, source, tag }: Scalar.Parsed): string | null {
  if (type !== "PLAIN") return null;
  if (source === "" && tag?.startsWith("!")) return "a value starts with !, which makes it a tag; put it in quotes";
  return findSlipInText(source);
}

export function findSlipInText(text: string): string | null {
  if (CURLY_QUOTES.test(text)) return `typographic quotes would become part of the text; type " or ' instead`;
  const [, before, after] = ODD_SPACE.exec(text) ?? [];
  const code = (before ?? after)?.charCodeAt(0);
  if (code === undefined) return null;
  if (code === 0xa0) return NO_BREAK_SPACE;
  const name = `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
  return `the invisible character ${name} would become part of a key or value; type the line again`;
}
