import { QUANTITIES } from "../../packages/broker/src/parameters/quantities.ts";

/** A tunable as a row of the table in docs/parameters.md. */
export function tunableRow([name, { values, about, context, since }]) {
  const cells = [`\`${name}\``, rangeOf(values), context === "postmaster" ? "restarts" : "reloads"];
  return `| ${[...cells, since ? `${about} From PostgreSQL ${since} on.` : about].join(" | ")} |`;
}

function rangeOf({ type, choices, unit, min, max, off }) {
  if (type === "boolean") return "on, off";
  if (choices) return choices.map((choice) => `\`${choice}\``).join(", ");
  if (min === undefined) return `a ${type}`;
  const [least, most] = [min, max].map((end) => end.toLocaleString("en-US"));
  const inUnit = unit ? ` ${QUANTITIES[unit].base.name}` : "";
  const range = max === 2 ** 31 - 1 ? `${least}${inUnit} or more` : `${least} to ${most}${inUnit}`;
  return `${off === undefined ? "" : `${off}, or `}${range}${type === "real" ? ", with decimals" : ""}`;
}
