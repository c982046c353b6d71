import { availableUpdate, type BrokerSettings } from "@howdah/contracts";

/** A path's folders may have up to four words. A URL's slashes, or those of an id, never start a word. */
const HOST_PATH = /(?<=^|[\s"'(=])\/(?:[^\s"'/]+(?: [^\s"'/]*[^\s"'/.,;:]){0,3}\/)+[^\s"')]*[^\s"').,;:]/g;
const UPDATE = new RegExp(
  String.raw`\b(${availableUpdate.shape.type.options.join("|")}) \S+ \S+ -> \S+ \(impact: \w+\)`,
  "g",
);

/** A text that was written for the operator, without the host's paths and the updates that developers do not see. */
export function forDevelopers({ maintenance }: Pick<BrokerSettings, "maintenance">, text: string): string {
  const visible: string[] = maintenance.visible_updates;
  return text
    .replace(HOST_PATH, "[a path on the host]")
    .replace(UPDATE, (update, type: string) =>
      visible.includes(type) ? update : "an update that the operator can name",
    );
}
