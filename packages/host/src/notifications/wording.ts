import type { Notification } from "@howdah/contracts";

/** One line, whatever an instance is named. */
export function subjectOf({ level, instance, summary }: Notification): string {
  const about = instance ? `${instance.name ?? instance.id}: ` : "";
  return `[Howdah ${level}] ${about}${summary}`.replace(/[\p{Cc}\u2028\u2029]+/gu, " ");
}

export function bodyOf({ id, at, level, event, instance, node, summary, detail }: Notification): string {
  const facts = {
    Instance: instance?.id,
    Name: instance?.name,
    Node: node,
    Event: event,
    Level: level,
    At: at,
    Id: id,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) => (value ? `${label}: ${value}` : []));
  return `${[summary, detail, lines.join("\n")].filter(Boolean).join("\n\n")}\n`;
}
