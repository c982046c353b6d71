import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Handlebars from "handlebars";
import { helpers } from "./helpers.ts";

/** `view` is a file's path in the folder, without `.hbs`. */
export type Render = (view: string, data: object) => string;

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
