import { HowdahError } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import { followToSuccess } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { confirmOnTerminal } from "../terminal/interactive.ts";
import { report } from "../terminal/output.ts";
import { seeStatus, suggest } from "../terminal/suggest.ts";

interface RestoreOptions extends CommonOptions {
  time?: string;
  yes?: boolean;
}

export async function restore(instance: string, wanted: string | undefined, options: RestoreOptions): Promise<void> {
  const { time } = options;
  if ((wanted === undefined) === (time === undefined)) {
    throw new HowdahError("invalid", "BadUsage", "Name either a backup or a --time.", {
      hint: `See what there is with: ${suggest(options, "backup", "list", instance)}`,
    });
  }
  const admin = await connectAdmin(options);
  // By id from here on: while the question waits, the name or "latest" could come to mean another.
  const { id } = await admin("GET /instances/{instance}", { instance });
  const chosen =
    wanted === undefined
      ? null
      : await admin("GET /instances/{instance}/backups/{backup}", { instance: id, backup: wanted });
  const point = chosen ? `its backup of ${chosen.finished_at ?? chosen.triggered_at}` : time;
  if (!options.yes) await confirmOnTerminal(`Put ${instance} back to ${point}, and discard what was written since?`);
  const { operation } = chosen
    ? await admin("POST /instances/{instance}/backups/{backup}/restore", { instance: id, backup: chosen.id })
    : await admin("POST /instances/{instance}/pitr", { instance: id }, { time: time ?? "" });
  const { description } = await followToSuccess(admin, operation ?? "", seeStatus(options, instance));
  report(options, { instance_id: id, operation, backup_id: chosen?.id ?? null, time: time ?? null }, description);
}
