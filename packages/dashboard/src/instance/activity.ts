import { activityOf, describePrimaryChange } from "@howdah/broker";
import type { InstanceEvent, PrimaryChange, PublicOperation } from "@howdah/contracts";
import { type Badge, badge, OUTCOMES } from "../badges.ts";
import { capitalize } from "../format.ts";
import { withQuery } from "../paths.ts";
import { pageOf } from "../rendering/paging.ts";
import type { Tab } from "./context.ts";
import { operationView } from "./progress.ts";

interface Entry {
  /** Lets the browser keep an opened entry open while others arrive. */
  key: string | null;
  at: string;
  title: string;
  status: Badge;
  text: string;
  by: string | null;
  took: string | null;
  steps: string[];
}

const LISTS = [
  { show: "", label: "Timeline", empty: "Operations and changes of the primary will show here." },
  { show: "operations", label: "Operations", empty: "Updates, restarts and other work will show here." },
  { show: "failovers", label: "Failovers", empty: "No standby has had to take over from a lost primary." },
  { show: "audit", label: "Audit trail", empty: "Who asked for what will show here." },
] as const;

const CHANGES: Record<PrimaryChange["cause"], Badge> = {
  failover: badge("Failover", "warn"),
  handover: badge("Planned", "neutral", "swap"),
  start: badge("At start", "neutral", "play"),
};

export const activityTab: Tab = {
  path: "/activity",
  label: "Activity",
  view: "instance/activity",
  refreshMs: 3000,
  async load({ broker, instance, base, query }) {
    const { operations, primaryChanges, audit } = await activityOf(broker, instance);
    const chosen = LISTS.find(({ show }) => show === query.text("show")) ?? LISTS[0];
    const all = {
      "": [...operations.map(operationEntry), ...primaryChanges.map(changeEntry)],
      operations: operations.map(operationEntry),
      failovers: primaryChanges.filter(({ cause }) => cause === "failover").map(changeEntry),
      audit: audit.map(auditEntry),
    }[chosen.show].sort((a, b) => Date.parse(b.at) - Date.parse(a.at));
    const path = `${base}/activity`;
    const [entries, pager] = pageOf(all, query.number("page"), (page) => withQuery(path, { show: chosen.show, page }));
    const lists = LISTS.map(({ show, label }) => ({
      label,
      href: withQuery(path, { show }),
      current: show === chosen.show,
    }));
    return { lists, chosen, entries, pager };
  },
};

function operationEntry(operation: PublicOperation): Entry {
  const { id, created_at, label, status, description, requested_by, took, steps } = operationView(operation);
  return { key: id, at: created_at, title: label, status, text: description, by: requested_by, took, steps };
}

function changeEntry(change: PrimaryChange): Entry {
  const { at, cause, to } = change;
  const text = describePrimaryChange(change);
  return { key: null, at, title: `${to} elected`, status: CHANGES[cause], text, by: null, took: null, steps: [] };
}

function auditEntry({ at, actor, action, outcome, detail }: InstanceEvent): Entry {
  const title = capitalize(action.replaceAll("-", " "));
  return { key: null, at, title, status: OUTCOMES[outcome], text: detail, by: actor, took: null, steps: [] };
}
