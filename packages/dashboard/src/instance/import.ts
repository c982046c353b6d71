import { cancelImport, checkImport, cutOver, forDevelopers, importOf, startImport } from "@howdah/broker";
import {
  HowdahError,
  type ImportCheck,
  type ImportedTable,
  type ImportRequest,
  type ImportStatus,
  importRequest,
} from "@howdah/contracts";
import { type Badge, badge, OUTCOMES } from "../badges.ts";
import { formatBytes, formatDuration, formatNumber } from "../format.ts";
import { withQuery } from "../paths.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { checkForm, type Form, optionsOf } from "../rendering/form.ts";
import { pageOf } from "../rendering/paging.ts";
import { obstacleOf } from "./actions.ts";
import type { InstanceContext, Tab, TabContext } from "./context.ts";

const TABLE_STATES: Record<ImportedTable["state"], Badge> = {
  waiting: OUTCOMES.pending,
  copying: badge("Copying", "busy"),
  copied: badge("Copied", "good"),
  compared: badge("Compared", "good"),
};

const LABELS = { source_uri: "The source's URI", ca: "The CA", role_map: "The roles" };

export const importTab: Tab = {
  path: "/import",
  label: "Import",
  view: "instance/import",
  refreshMs: 1000,
  async load(context) {
    const { broker, instance, cluster } = context;
    const latest = await importOf(broker, instance);
    return {
      latest: latest && importView(forDevelopers(latest), context),
      mayStart: latest?.state !== "in progress",
      obstacle: obstacleOf(cluster.state),
    };
  },
};

function importView(status: ImportStatus, { base, query }: TabContext): object {
  const { state, phase, tables, lag_bytes, lag_ms } = status;
  const running = state === "in progress";
  const [shown, pager] = pageOf(tables, query.number("page"), (page) => withQuery(`${base}/import`, { page }));
  const bytesOf = (share: (table: ImportedTable) => number): number =>
    tables.reduce((sum, table) => sum + table.bytes * share(table), 0);
  const age = lag_ms !== null && lag_ms >= 1000 ? `, ${formatDuration(lag_ms)} behind` : "";
  return {
    ...status,
    badge: phase === "following" ? badge("Following", "good") : OUTCOMES[state],
    percent: phase === "copying" && Math.max(1, Math.round((100 * bytesOf(copiedShare)) / (bytesOf(() => 1) || 1))),
    lag: lag_bytes === null ? null : formatBytes(lag_bytes) + age,
    mayCutOver: phase === "following",
    mayCancel: running && phase !== "finishing",
    // The tables of an import that was undone are gone.
    rows: running || state === "succeeded" ? shown.map(tableRow) : [],
    pager,
  };
}

function copiedShare({ state, copied_rows, estimated_rows }: ImportedTable): number {
  return state === "copied" ? 1 : Math.min(1, copied_rows / Math.max(1, estimated_rows));
}

function tableRow({ name, state, bytes, copied_rows, estimated_rows }: ImportedTable): object {
  const estimate = state === "waiting" || state === "copying" ? ` of about ${formatNumber(estimated_rows)}` : "";
  return { name, badge: TABLE_STATES[state], count: formatNumber(copied_rows) + estimate, size: formatBytes(bytes) };
}

/** The first answer checks the source and shows what was found. Once nothing blocks, the second starts the import. */
const startDialog: Dialog<InstanceContext, ImportCheck> = {
  path: "/import/start",
  ask({ instance, name, base }, sent, found) {
    const passed = found?.findings.every(({ severity }) => severity !== "blocking") ?? false;
    const databases = (instance.parameters.databases ?? []).map((each): [string, string] => [each, each]);
    const data = {
      // The URI is never sent back, since it holds the password.
      ca: sent?.text("ca") ?? "",
      roles: sent?.text("roles") ?? "",
      online: sent?.text("online") === "yes",
      databases: databases.length > 0 && optionsOf([["", "The first"], ...databases], sent?.text("database")),
      passed,
      source: found?.source ? { ...found.source, size: formatBytes(found.source.bytes) } : null,
      findings: found?.findings.map((each) => ({ ...each, tone: each.severity === "blocking" ? "bad" : "warn" })) ?? [],
    };
    const button = passed ? "Start the import" : "Check the source";
    return { title: `Import into ${name}`, view: "instance/ask-import", data, button, back: `${base}/import` };
  },
  async submit({ broker, instance, visitor, base }, form) {
    const requester = { requestedBy: visitor.actor, isOperator: visitor.isOperator };
    if (form.text("passed") !== "yes")
      return { found: await checkImport(broker, instance, requestOf(form), requester) };
    await startImport(broker, instance, requestOf(form), requester);
    return `${base}/import`;
  },
};

function requestOf(form: Form): ImportRequest {
  const lines = form.text("roles")?.split(/\s*\n\s*/) ?? [];
  const pairs = lines.map((line) => {
    const [, source, target] = /^(.+)=([^=]+)$/.exec(line) ?? [];
    if (source && target) return [source.trim(), target.trim()];
    throw new HowdahError("invalid", "BadRequest", "Each line of the roles must be like webapp=app_owner.");
  });
  const request = {
    source_uri: form.text("source_uri"),
    ca: form.text("ca"),
    online: form.text("online") === "yes",
    database: form.text("database"),
    role_map: Object.fromEntries(pairs),
  };
  return checkForm(importRequest, request, LABELS);
}

const cutoverDialog: Dialog<InstanceContext> = {
  path: "/import/cutover",
  ask: ({ name, base }) => ({
    title: `Cut over to ${name}?`,
    view: "partials/explanation",
    data: {
      explanation:
        "Stop the source's writers first. The instance then takes the last change, sets the sequences, stops following " +
        "and lets apps write. What is written to the source after that stays there.",
    },
    button: "Cut over",
    back: `${base}/import`,
  }),
  submit: ({ broker, instance, visitor, base }) =>
    cutOver(broker, instance, visitor.actor).then(() => `${base}/import`),
};

const cancelDialog: Dialog<InstanceContext> = {
  path: "/import/cancel",
  ask: ({ base }) => ({
    title: "Give up the import?",
    view: "partials/explanation",
    data: { explanation: "What was copied is removed, and so are the import's slot and publication on the source." },
    button: "Give up",
    dangerous: true,
    back: `${base}/import`,
  }),
  submit: ({ broker, instance, visitor, base }) =>
    cancelImport(broker, instance, visitor.actor).then(() => `${base}/import`),
};

export const importDialogs = [startDialog, cutoverDialog, cancelDialog];
