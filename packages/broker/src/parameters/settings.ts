// The parameters that go into PostgreSQL's configuration under the same name.
import { existsSync, readFileSync } from "node:fs";
import { HowdahError, TUNABLES, type Tunable, type TunableName, type TunableValues } from "@howdah/contracts";
import * as z from "zod";
import { QUANTITIES, quantity } from "./quantities.ts";

type Value = string | number | boolean;

const ZONE = 'must be "UTC" or the present name of a time zone, such as "Europe/Berlin"';
/** Systems ship the other names, such as US/Eastern, only in an optional package. */
const ZONE_FORM =
  /^(UTC|GMT|(Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific)(\/[\w+-]{1,30}){1,2})$/;

const ZONE_TABLE = "/usr/share/zoneinfo/zone.tab";

const LANGUAGES = `
  arabic armenian basque catalan danish dutch english finnish french german greek hindi hungarian indonesian irish
  italian lithuanian nepali norwegian portuguese romanian russian serbian simple spanish swedish tamil turkish yiddish`
  .trim()
  .split(/\s+/);
const SEARCH =
  'must be one of PostgreSQL\'s, such as "english" or "simple", or your own with its schema, as "public.mine"';
const NAME = "[a-z_][a-z0-9_]{0,62}";
/** PostgreSQL takes any name in its configuration, and fails each search afterwards. */
const SEARCH_FORM = new RegExp(`^((pg_catalog\\.)?(${LANGUAGES.join("|")})|(?!pg_catalog\\.)${NAME}\\.${NAME})$`);

export const SETTINGS = Object.fromEntries(
  TUNABLES.map(([name, tunable]) => [name, schemaOf(tunable.values).describe(describe(tunable))]),
) as Record<TunableName, z.ZodType<Value>>;

/** Those of the parameters that this major would not start with. */
export function settingsUnknownTo(major: number, parameters: object): [TunableName, Tunable][] {
  return TUNABLES.filter(([name, { since = 0 }]) => since > major && name in parameters);
}

export function assertSettingsKnownTo(major: number, parameters: object): void {
  for (const [name, { since }] of settingsUnknownTo(major, parameters)) {
    const message = `Parameter ${name} needs PostgreSQL ${since} or later, and the instance has ${major}.`;
    throw new HowdahError("invalid", "BadParameters", message, { hint: "Leave it out, or name a higher version." });
  }
}

function schemaOf(values: TunableValues): z.ZodType<Value> {
  switch (values.type) {
    case "boolean":
      return z.union([z.boolean(), z.enum(["on", "off"])], 'must be true, false, "on" or "off"');
    case "integer":
    case "real": {
      const { type, min, max } = values;
      const error = `must be a ${type === "integer" ? "whole " : ""}number from ${min} to ${max}`;
      return (
        (type === "integer" ? z.int(error) : z.number(error))
          .min(min, error)
          .max(max, error)
          // PostgreSQL cannot read the very smallest numbers.
          .refine((value) => value === 0 || Math.abs(value) >= 1e-9, "must be 0, or at least 0.000000001")
      );
    }
    case "quantity":
      return quantity(values);
    case "enum": {
      const quoted = values.choices.map((choice) => `"${choice}"`);
      return z.enum(values.choices, `must be ${quoted.slice(0, -1).join(", ")} or ${quoted.at(-1)}`);
    }
    case "time zone":
      return z.string(ZONE).regex(ZONE_FORM, ZONE).refine(isTimeZone, ZONE);
    case "text search configuration":
      return z.string(SEARCH).regex(SEARCH_FORM, SEARCH);
  }
}

/** Former names, such as Asia/Calcutta, are in that optional package too. The system's table lists the present ones. */
function isTimeZone(timeZone: string): boolean {
  const isListed = !existsSync(ZONE_TABLE) || readFileSync(ZONE_TABLE, "latin1").split(/\s/).includes(timeZone);
  if (!isListed && !/^(UTC|GMT|Etc\/)/.test(timeZone)) return false;
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}

function describe({ about, values, context, since }: Tunable): string {
  return [
    about,
    values.type === "quantity" && `In ${QUANTITIES[values.unit].base.name} or with a unit.`,
    since && `From PostgreSQL ${since} on.`,
    context === "postmaster" && "A change restarts the nodes.",
  ]
    .filter(Boolean)
    .join(" ");
}
