import { dashboardPath } from "@howdah/broker";
import { type InstanceOutcome, instanceOutcome } from "@howdah/contracts";
import { type Badge, badge, OUTCOMES } from "../badges.ts";
import { type Query, withQuery } from "../paths.ts";
import type { Form } from "../rendering/form.ts";
import { pageOf } from "../rendering/paging.ts";

type State = InstanceOutcome["state"];

interface Place {
  path: string;
  query: Query;
  isDryRun: boolean;
}

const FORESEEN: Partial<Record<State, Badge>> = {
  updated: badge("Would update", "good", "up"),
  scheduled: badge("Would schedule", "busy", "clock"),
  skipped: badge("Would skip", "neutral"),
  failed: badge("Would fail", "bad"),
};

/** One page of a run's instances, and a filter for each outcome that occurs. */
export function outcomesOf(instances: InstanceOutcome[], asked: Form, { path, query, isDryRun }: Place): object {
  const badgeOf = (state: State): Badge => (isDryRun && FORESEEN[state]) || OUTCOMES[state];
  const states = instanceOutcome.shape.state.options;
  const chosen = states.find((state) => state === asked.text("outcome"));
  const having = (wanted?: State): InstanceOutcome[] => instances.filter(({ state }) => !wanted || state === wanted);
  const filters = [undefined, ...states]
    .map((outcome) => ({
      label: outcome ? badgeOf(outcome).label : "All",
      count: having(outcome).length,
      href: withQuery(path, { ...query, outcome }),
      current: outcome === chosen,
    }))
    .filter(({ count, current }) => count > 0 || current);
  const hrefOf = (page: number): string => withQuery(path, { ...query, outcome: chosen, page });
  const [shown, pager] = pageOf(having(chosen), asked.number("page"), hrefOf);
  const rows = shown.map((row) => ({
    ...row,
    name: row.name ?? row.id,
    href: dashboardPath(row.id),
    status: badgeOf(row.state),
  }));
  return { total: instances.length, filters, rows, pager };
}
