import type { TunableUnit } from "@howdah/contracts";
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

export const QUANTITIES: Record<TunableUnit, Quantity> = {
  B: { units: BYTES, base: { name: "bytes", size: 1 }, example: "4kB" },
  kB: { units: BYTES, base: { name: "kB", size: 1024 }, example: "64MB" },
  "8kB": { units: BYTES, base: { name: "blocks of 8 kB", size: 8192 }, example: "64MB" },
  MB: { units: BYTES, base: { name: "MB", size: 2 ** 20 }, example: "1GB" },
  ms: { units: MICROSECONDS, base: { name: "ms", size: 1e3 }, example: "30s" },
  s: { units: MICROSECONDS, base: { name: "s", size: 1e6 }, example: "5min" },
};

interface Range {
  unit: TunableUnit;
  min: number;
  max?: number;
  off?: number;
}

/** A size or a time as PostgreSQL reads it: a whole number of the base unit, or text with a unit. */
export function quantity({ unit, min, max = MAX, off }: Range): z.ZodType<number | string> {
  const { units, base, example } = QUANTITIES[unit];
  const range = `${off === undefined ? "" : `${off}, or `}from ${min} to ${max} ${base.name}`;
  const error = `must be ${range}: a whole number, or text such as "${example}" with one of the units ${Object.keys(units).join(", ")}`;
  const inRange = (given: number | string): boolean => {
    const value = inBaseUnit(unit, given);
    // Some of the settings with a small range are real numbers, which PostgreSQL does not round.
    return value === off || (value >= min && (max < MAX ? unrounded(unit, given) : value) <= max);
  };
  const number = z
    .int(error)
    .min(off ?? min, error)
    .max(max, error);
  return z.union([number, z.string().regex(patternOf(units), error)], error).refine(inRange, error);
}

/** NaN for text that is no quantity. */
export function inBaseUnit(unit: TunableUnit, given: unknown): number {
  return Math.round(unrounded(unit, given));
}

function unrounded(unit: TunableUnit, given: unknown): number {
  const { units, base } = QUANTITIES[unit];
  const [, amount, name = ""] = patternOf(units).exec(String(given)) ?? [];
  // PostgreSQL rounds a fraction to the next smaller unit first.
  const [sizes, size] = [Object.values(units), units[name] ?? base.size];
  const step = (name && sizes[sizes.indexOf(size) - 1]) || 1;
  return (Math.round((Number(amount) * size) / step) * step) / base.size;
}

function patternOf(units: Units): RegExp {
  // No leading zero, which PostgreSQL would read as octal.
  return new RegExp(`^(-?(?:0|[1-9][0-9]{0,17})(?:\\.[0-9]{1,9})?) ?(${Object.keys(units).join("|")})?$`);
}
