// Choosing an errand's options, trying them, and starting it. The options travel in the query, so a dry run has a link.
import { type RolloutErrand, rolloutErrand, rolloutRequest } from "@howdah/contracts";
import type * as z from "zod";
import { ERRANDS, withQuery } from "../paths.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { checkForm, optionsOf } from "../rendering/form.ts";
import type { Page } from "../rendering/page.ts";
import { pageOf } from "../rendering/paging.ts";
import { type FleetContext, fleetTabs } from "./context.ts";
import { outcomesOf } from "./outcomes.ts";
import { describeOptions, ERRAND_NAMES, INSTANCE_TYPES, runPath, runRow, STRATEGIES } from "./runs.ts";

const choice = rolloutRequest
  .omit({ by: true, dry_run: true })
  .extend({ errand: rolloutErrand.default("deployment-updater") });
type Choice = z.infer<typeof choice> & { canaries: number; max_in_parallel: number };

const LABELS = {
  errand: "The errand",
  instance_type: "Instances",
  strategy: "The strategy",
  canaries: "Canaries",
  max_in_parallel: "In parallel",
  org: "The organization",
  space: "The space",
};
const EXPLANATIONS: Record<RolloutErrand, string> = {
  "deployment-updater": "Skips blocked instances, and waits for each one's window.",
  force_deployment_updater: "Starts at once, despite blocks and windows. They stay set.",
};

export async function errandsPage(context: FleetContext): Promise<Page> {
  const chosen = choiceOf(context);
  const hrefOf = (page: number): string => withQuery(ERRANDS, { page });
  const [runs, pager] = pageOf(await context.errands.list(), context.query.number("page"), hrefOf);
  const data = {
    chosen,
    errands: rolloutErrand.options.map((value) => ({
      value,
      label: ERRAND_NAMES[value],
      explanation: EXPLANATIONS[value],
      selected: value === chosen.errand,
    })),
    instanceTypes: optionsOf(Object.entries(INSTANCE_TYPES), chosen.instance_type),
    strategies: optionsOf(Object.entries(STRATEGIES), chosen.strategy),
    runs: runs.map(runRow),
    pager,
  };
  return { view: "fleet/errands", title: "Errands", tabs: fleetTabs(ERRANDS), refreshMs: 3000, data };
}

export async function dryRunPage(context: FleetContext): Promise<Page> {
  const chosen = choiceOf(context);
  const { errand, ...options } = chosen;
  const { instances } = await context.errands.dryRun(errand, options);
  const data = {
    name: ERRAND_NAMES[errand],
    options: describeOptions(options),
    outcomes: outcomesOf(instances, context.query, { path: `${ERRANDS}/dry-run`, query: chosen, isDryRun: true }),
    change: withQuery(ERRANDS, chosen),
    start: withQuery(`${ERRANDS}/start`, chosen),
  };
  return { view: "fleet/dry-run", title: "Dry run", tabs: fleetTabs(ERRANDS), data };
}

export const startDialog: Dialog<FleetContext> = {
  path: "/errands/start",
  ask(context) {
    const chosen = choiceOf(context);
    const { errand } = chosen;
    return {
      title: `Start a ${ERRAND_NAMES[errand].toLowerCase()}?`,
      view: "fleet/ask-start",
      data: { explanation: EXPLANATIONS[errand], options: describeOptions(chosen) },
      button: "Start",
      dangerous: errand === "force_deployment_updater",
      back: withQuery(ERRANDS, chosen),
    };
  },
  async submit(context) {
    const { errand, ...options } = choiceOf(context);
    return runPath((await context.errands.start(errand, options, context.visitor.actor)).id);
  },
};

function choiceOf({ broker, query: form }: Pick<FleetContext, "broker" | "query">): Choice {
  const texts = ["errand", "instance_type", "strategy", "org", "space"].map((name) => [name, form.text(name)]);
  const numbers = ["canaries", "max_in_parallel"].map((name) => [name, form.number(name)]);
  const usual = broker.settings.maintenance.errands;
  const asked = checkForm(choice, Object.fromEntries([...texts, ...numbers]), LABELS);
  return {
    ...asked,
    canaries: asked.canaries ?? usual.canaries,
    max_in_parallel: asked.max_in_parallel ?? usual.max_in_parallel,
  };
}
