import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Handlebars from "handlebars";
import { formatDistance, formatNumber, instantFormat, momentFormat, plural } from "../format.ts";
import { ICONS, type Icon } from "./icons.ts";

/** `view` is a file's path in the folder, without `.hbs`. */
export type Render = (view: string, data: object) => string;

const { SafeString, escapeExpression } = Handlebars;

const utc = momentFormat("UTC");
const utcInstant = instantFormat("UTC");

/** The only code that makes markup. The browser's script turns times into the visitor's zone. */
const helpers = {
  icon: (name: Icon): Handlebars.SafeString =>
    new SafeString(
      `<svg class="icon icon-${escapeExpression(name)}" viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[name]}"/></svg>`,
    ),
  moment(iso: string): Handlebars.SafeString {
    const time = new Date(iso);
    return new SafeString(`<time datetime="${time.toISOString()}">${utc.format(time)}</time>`);
  },
  instant(iso: string): Handlebars.SafeString {
    const time = new Date(iso);
    return new SafeString(`<time datetime="${time.toISOString()}" data-seconds>${utcInstant.format(time)}</time>`);
  },
  distance(iso: string): Handlebars.SafeString {
    const time = new Date(iso);
    const text = formatDistance(time, new Date());
    return new SafeString(`<time datetime="${time.toISOString()}" title="${utc.format(time)}">${text}</time>`);
  },
  number: (value: number): string => formatNumber(value),
  plural: (count: number, noun: string): string => plural(count, noun),
};

/** Every view can include every other by its path. A name that the data lacks is an error, not an empty place. */
export function loadViews(folder: string): Render {
  const handlebars = Handlebars.create();
  handlebars.registerHelper(helpers);
  const views = new Map<string, Handlebars.TemplateDelegate>();
  for (const file of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (!file.endsWith(".hbs")) continue;
    const name = file.slice(0, -".hbs".length);
    const template = handlebars.compile(readFileSync(join(folder, file), "utf8"), {
      strict: true,
      preventIndent: true,
    });
    views.set(name, template);
    handlebars.registerPartial(name, template);
  }
  return (view, data) => {
    const template = views.get(view);
    if (!template) throw new Error(`There is no view ${view} in ${folder}.`);
    return template(data);
  };
}
