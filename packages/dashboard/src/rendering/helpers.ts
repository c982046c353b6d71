import Handlebars from "handlebars";
import { formatDistance, formatNumber, momentFormat, plural } from "../format.ts";
import { ICONS, type Icon } from "./icons.ts";

const { SafeString, escapeExpression } = Handlebars;
const utc = momentFormat("UTC");

/** The only code that makes markup. The browser's script turns times into the visitor's zone. */
export const helpers = {
  icon: (name: Icon): Handlebars.SafeString =>
    new SafeString(
      `<svg class="icon icon-${escapeExpression(name)}" viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[name]}"/></svg>`,
    ),
  moment(iso: string): Handlebars.SafeString {
    const time = new Date(iso);
    return new SafeString(`<time datetime="${time.toISOString()}">${utc.format(time)}</time>`);
  },
  distance(iso: string): Handlebars.SafeString {
    const time = new Date(iso);
    const text = formatDistance(time, new Date());
    return new SafeString(`<time datetime="${time.toISOString()}" title="${utc.format(time)}">${text}</time>`);
  },
  number: (value: number): string => formatNumber(value),
  plural: (count: number, noun: string): string => plural(count, noun),
};
