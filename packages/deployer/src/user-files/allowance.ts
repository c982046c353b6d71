import { MAX_FILE_BYTES } from "./read.ts";

/** Counts a value against what a file may grow by, and says whether it still fits. */
export type Allowance = (value: unknown) => boolean;

/** It stops counting at the limit, so a value that holds one list a billion times costs no more than another. */
export function createAllowance(characters = MAX_FILE_BYTES): Allowance {
  let left = characters;
  const fits = (value: unknown): boolean => {
    left -= typeof value === "string" ? value.length + 2 : 2;
    if (left < 0) return false;
    if (typeof value !== "object" || value === null) return true;
    return Array.isArray(value) ? value.every(fits) : Object.entries(value).flat().every(fits);
  };
  return fits;
}
