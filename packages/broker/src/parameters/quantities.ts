import * as z from "zod";

/** Each unit's size in the smallest one. */
type Units = Record<string, number>;

interface Quantity {
  units: Units;
  /** The unit of a bare number, in which PostgreSQL also states the range. */
  base: { name: string; size: number };
  example: string;
}

const BYTES: Units = { B: 1, kB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30, TB: 2 ** 40 };
const MICROSECONDS: Units = { us: 1, ms: 1e3, s: 1e6, min: 6e7, h: 3.6e9, d: 8.64e10 };
const MAX = 2 ** 31 - 1;

export const KILOBYTES: Quantity = { units: BYTES, base: { name: "kB", size: 1024 }, example: "64MB" };
export const BLOCKS: Quantity = { units: BYTES, base: { name: "blocks of 8 kB", size: 8192 }, example: "4GB" };
export const MILLISECONDS: Quantity = { units: MICROSECONDS, base: { name: "ms", size: 1e3 }, example: "30s" };
export const SECONDS: Quantity = { units: MICROSECONDS, base: { name: "s", size: 1e6 }, example: "5min" };

/** A size or a time as PostgreSQL reads it: a whole number of the base unit, or text with a unit. */
export function quantity({ units, base, example }: Quantity, min: number): z.ZodType<number | string> {
  const names = Object.keys(units);
  const error = `must be from ${min} to ${MAX} ${base.name}: a whole number, or text such as "${example}" with one of the units ${names.join(", ")}`;
  // No leading zero, which PostgreSQL would read as octal.
  const pattern = new RegExp(`^(-?(?:0|[1-9][0-9]{0,17})(?:\\.[0-9]{1,9})?) ?(${names.join("|")})?$`);
  const inRange = (text: string): boolean => {
    const [, amount, unit = ""] = pattern.exec(text) ?? [];
    const value = Math.round((Number(amount) * (units[unit] ?? base.size)) / base.size);
    return value >= min && value <= MAX;
  };
  const number = z.int(error).min(min, error).max(MAX, error);
  return z.union([number, z.string().regex(pattern, error).refine(inRange, error)], error);
}
