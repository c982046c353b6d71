import { changeMaintenance, maintenanceOf } from "@howdah/broker";
import { HowdahError, maintenanceChange, WEEKDAYS } from "@howdah/contracts";
import { capitalize } from "../format.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { checkForm } from "../rendering/form.ts";
import { announcing } from "../rendering/page.ts";
import { windowText } from "../wording.ts";
import type { InstanceContext } from "./context.ts";

const LABELS = {
  blocked_until: "The end of the block",
  days: "Days",
  start: "The start",
  duration_minutes: "The length",
  time_zone: "The time zone",
};
const DAY_MS = 86_400_000;

const block: Dialog<InstanceContext> = {
  path: "/updates/block",
  ask({ broker, settings, name, base }, sent) {
    const { allow_blocking, max_block_days: maxDays } = broker.settings.maintenance;
    if (!allow_blocking) {
      throw new HowdahError("refused", "BlockingNotAllowed", "The operator does not allow blocking updates.", {
        hint: "Set a maintenance window instead.",
      });
    }
    const data = {
      confirmation: settings.dashboard.block_confirmation,
      until: sent?.text("until") ?? "",
      earliest: dateIn(1),
      latest: maxDays && dateIn(maxDays),
      maxDays,
    };
    const title = `Block updates of ${name}?`;
    return { title, view: "instance/ask-block", data, button: "Block updates", back: `${base}/updates` };
  },
  submit: (context, form) => change(context, { blocked: true, blocked_until: form.text("until") }, "blocked"),
};

const unblock: Dialog<InstanceContext> = {
  path: "/updates/unblock",
  ask: ({ name, base }) => ({
    title: `Unblock updates of ${name}?`,
    view: "partials/explanation",
    data: {
      explanation:
        "This applies nothing by itself. What is pending comes with the operator's next rollout, or with your next " +
        "change to the instance.",
    },
    button: "Unblock updates",
    back: `${base}/updates`,
  }),
  submit: (context) => change(context, { blocked: false }, "unblocked"),
};

const window: Dialog<InstanceContext> = {
  path: "/updates/window",
  async ask({ broker, instance, base }, sent) {
    const { window: present } = await maintenanceOf(broker, instance);
    const days = sent?.list("days") ?? present?.days ?? ["sun"];
    const data = {
      days: WEEKDAYS.map((day) => ({ value: day, label: capitalize(day), selected: days.includes(day) })),
      start: sent?.text("start") ?? present?.start ?? "03:00",
      minutes: sent?.text("minutes") ?? present?.duration_minutes ?? 120,
      zone: sent?.text("zone") ?? present?.time_zone ?? null,
      zones: ["UTC", ...Intl.supportedValuesOf("timeZone")],
    };
    const title = "Maintenance window";
    return { title, view: "instance/ask-window", data, button: "Save window", back: `${base}/updates` };
  },
  submit(context, form) {
    const asked = {
      days: form.list("days"),
      start: form.text("start"),
      duration_minutes: form.number("minutes"),
      time_zone: form.text("zone"),
    };
    return change(context, { window: asked }, "window");
  },
};

const resetWindow: Dialog<InstanceContext> = {
  path: "/updates/reset-window",
  ask({ broker, base }) {
    const { default_window } = broker.settings.maintenance;
    const usual = default_window && windowText(default_window);
    const explanation = usual
      ? `The operator's default then applies: ${usual.opens} ${usual.zone}, for ${usual.lasts}.`
      : "The operator's rollouts may then update this instance at any time.";
    const title = "Remove the window?";
    return { title, view: "partials/explanation", data: { explanation }, button: "Remove", back: `${base}/updates` };
  },
  submit: (context) => change(context, { window: null }, "no-window"),
};

export const maintenanceDialogs = [block, unblock, window, resetWindow];

async function change(
  context: InstanceContext,
  asked: object,
  done: Parameters<typeof announcing>[1],
): Promise<string> {
  const { broker, instance, visitor, base } = context;
  await changeMaintenance(broker, instance, checkForm(maintenanceChange, asked, LABELS), visitor.actor);
  return announcing(`${base}/updates`, done);
}

function dateIn(days: number): string {
  return new Date(Date.now() + days * DAY_MS).toISOString().slice(0, 10);
}
