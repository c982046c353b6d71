import type { Notification, ScriptChannel } from "@howdah/contracts";
import { runProgram } from "../programs.ts";
import { bodyOf, subjectOf } from "./wording.ts";

export async function runScript(
  channel: ScriptChannel,
  notification: Notification,
  signal: AbortSignal,
): Promise<void> {
  const { id, level, event, resolves, instance, node } = notification;
  const facts = {
    HOWDAH_NOTIFICATION_ID: id,
    HOWDAH_LEVEL: level,
    HOWDAH_EVENT: event,
    HOWDAH_RESOLVES: resolves,
    HOWDAH_INSTANCE_ID: instance?.id,
    HOWDAH_INSTANCE_NAME: instance?.name,
    HOWDAH_NODE: node,
    HOWDAH_SUBJECT: subjectOf(notification),
    HOWDAH_BODY: bodyOf(notification),
  };
  const env = Object.fromEntries(Object.entries(facts).map(([name, text]) => [name, text?.replaceAll("\0", "") ?? ""]));
  const [program, ...args] = channel.command;
  await runProgram(program, args, { env, input: `${JSON.stringify(notification)}\n`, signal, maxOutput: 2000 });
}
