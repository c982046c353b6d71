import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { formOf } from "../rendering/form.ts";
import { loadViews } from "../rendering/views.ts";
import { backupsView } from "./backups.ts";

const render = loadViews(fileURLToPath(new URL("../../views/", import.meta.url)));
const AT = "2031-01-31T18:00:00.000Z";
const times = { triggered_at: AT, started_at: AT, finished_at: AT, verified_at: null };
const done = { id: "a", size: 2048, status: "done", trigger: "request", error: null, ...times };
const empty = {
  unavailable: null,
  archiving: { enabled: true, problem: null },
  schedule: { every_hours: 24, retention_days: 7 },
  backups: [],
  restores: [],
  pitr: { start_time: null, end_time: null },
  pitr_problem: "There is no backup yet.",
};
const usual = { backups: [done], pitr: { start_time: AT, end_time: AT } };

function page(changes, { state = "provisioned", mayChange = true } = {}) {
  const context = { cluster: { state, primary: state === "stopped" ? null : "pg0" }, base: "/i", query: formOf({}) };
  const data = backupsView({ ...empty, ...changes }, context);
  const html = render("instance/backups", { ...data, base: "/i", visitor: { mayChange } });
  return { html, links: [...html.matchAll(/href="\/i([^"?]*)/g)].map(([, path]) => path) };
}

it("offers a first backup while there is none, and says why no time can be restored", () => {
  expect(page({}).html).toMatch(/No backup yet.*There is no backup yet\..*Daily.*7 days/s);
  expect(page({}).links).toEqual(["/backups/create", "/export"]);
});

it("gives the cure in place of the buttons when there are no backups to be had", () => {
  const { html, links } = page({ ...usual, unavailable: "Install pgBackRest." });
  expect(html).toContain("Install pgBackRest.");
  expect(links).toEqual(["/export"]);
});

it("shows failing archiving and failed backups, as text, and restores only those that are done", () => {
  const failed = { ...done, id: "b", status: "failed", size: null, error: "<b>No room</b>" };
  const { html, links } = page({ backups: [failed, done], archiving: { enabled: true, problem: "<i>Denied</i>" } });
  expect(html).toMatch(/&lt;i&gt;Denied.*&lt;b&gt;No room.*Archiving fails/s);
  expect(links.filter((link) => link === "/backups/restore")).toHaveLength(1);
});

it("has no controls for a reader, nor on a stopped instance", () => {
  expect(page(usual).links).toEqual(["/backups/create", "/backups/restore", "/backups/pitr", "/export"]);
  expect(page(usual, { mayChange: false }).links).toEqual([]);
  expect(page(usual, { state: "stopped" }).links).toEqual([]);
});
