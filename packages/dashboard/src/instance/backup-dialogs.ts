import { backupOverviewOf, requestBackup, restoreInstance } from "@howdah/broker";
import { HowdahError, pitrRequest } from "@howdah/contracts";
import type { Dialog } from "../rendering/dialog.ts";
import { checkForm, type Form } from "../rendering/form.ts";
import { announcing } from "../rendering/page.ts";
import type { InstanceContext } from "./context.ts";
import { following } from "./progress.ts";

const backUp: Dialog<InstanceContext> = {
  path: "/backups/create",
  ask: ({ name, base }) => ({
    title: `Back up ${name} now?`,
    view: "partials/explanation",
    data: { explanation: "The backup runs in the background. Apps stay connected, and can go on writing." },
    button: "Back up now",
    back: `${base}/backups`,
  }),
  async submit({ broker, instance, visitor, base }) {
    await requestBackup(broker, instance, { requestedBy: visitor.actor });
    return announcing(`${base}/backups`, "backup");
  },
};

const restoreBackup: Dialog<InstanceContext> = {
  path: "/backups/restore",
  async ask({ broker, instance, name, base, query }, sent) {
    const backup = (await backupOverviewOf(broker, instance)).backups.find(({ id }) => id === query.text("backup"));
    if (!backup) throw new HowdahError("not-found", "NoSuchBackup", "This instance has no such backup.");
    return {
      title: `Restore ${name} from a backup?`,
      view: "instance/ask-restore",
      data: { backupAt: backup.finished_at ?? backup.triggered_at, pitr: null, understood: isUnderstood(sent) },
      button: "Restore",
      dangerous: true,
      back: `${base}/backups`,
    };
  },
  submit: (context, form) => restore(context, form, { backupId: context.query.text("backup") ?? "" }),
};

const restoreTime: Dialog<InstanceContext> = {
  path: "/backups/pitr",
  async ask({ broker, instance, name, base }, sent) {
    const { pitr } = await backupOverviewOf(broker, instance);
    const time = sent ? (sent.text("time") ?? "") : (pitr.end_time ?? "");
    return {
      title: `Restore ${name} to a time?`,
      view: "instance/ask-restore",
      data: { backupAt: null, pitr: { ...pitr, time }, understood: isUnderstood(sent) },
      button: "Restore to a time",
      dangerous: true,
      back: `${base}/backups`,
    };
  },
  submit: async (context, form) =>
    restore(context, form, checkForm(pitrRequest, { time: form.text("time") }, { time: "The time" })),
};

async function restore(
  { broker, instance, visitor, base }: InstanceContext,
  form: Form,
  target: { backupId: string } | { time: string },
): Promise<string> {
  if (!isUnderstood(form)) {
    throw new HowdahError("invalid", "NotConfirmed", "Tick the box to confirm that later changes are discarded.");
  }
  return following(
    `${base}/backups`,
    await restoreInstance(broker, instance, { requestedBy: visitor.actor, ...target }),
  );
}

function isUnderstood(form: Form | null): boolean {
  return form?.text("discard") === "yes";
}

export const backupDialogs = [backUp, restoreBackup, restoreTime];
