import { closest } from "fastest-levenshtein";

/** The cure for a misspelt name. `known` must not be empty. */
export function suggest(typed: string, known: readonly string[]): string {
  return `Did you mean "${closest(typed.slice(0, 100).toLowerCase(), known)}"?`;
}
