import { expect, test } from "vitest";
import { outdatedLogins as outdated, withoutDormant } from "./role-settings.ts";

const outdatedLogins = (rows) => outdated(rows.map((each) => ({ groups: ["app_owner"], ...each })));
const row = (role, entries, database = null) => ({ role, database, entries });
const login = row("binding_a", ["role=app_owner", "lock_timeout=7s"]);
const withoutMark = ({ entries }) => entries.filter((entry) => !entry.startsWith("howdah."));

test("a login takes its role's settings, keeps its own, and never takes another role", () => {
  const rows = [
    row("app_owner", ["work_mem=8MB", "lock_timeout=9s", "role=tenant"]),
    row("app_owner", ["search_path=a, b"], "app"),
    row("tenant", ["TimeZone=Asia/Tokyo"]),
    login,
    row("binding_reader", ["default_transaction_read_only=on"]),
  ];
  const changed = outdatedLogins(rows);
  expect(changed.map((each) => [each.role, each.database, withoutMark(each)])).toEqual([
    ["binding_a", null, ["role=app_owner", "lock_timeout=7s", "work_mem=8MB"]],
    ["binding_a", "app", ["search_path=a, b"]],
  ]);
  expect(outdatedLogins([...rows.filter((each) => each !== login), ...changed])).toEqual([]);
});

test("a copy follows its source, unless the login has since stored a value of its own", () => {
  const [copied] = outdatedLogins([row("app_owner", ["work_mem=8MB"]), login]);
  expect(outdatedLogins([copied])).toEqual([login]);
  expect(outdatedLogins([row("app_owner", ["work_mem=9MB"]), copied]).map(withoutMark)[0]).toContain("work_mem=9MB");

  const overruled = row("binding_a", copied.entries.with(2, "work_mem=1MB"));
  expect(outdatedLogins([overruled])).toEqual([row("binding_a", [...login.entries, "work_mem=1MB"])]);
});

test("a login takes nothing from a role that it only names", () => {
  const rows = [row("howdah_maintenance", ["temp_file_limit=-1"]), row("binding_a", ["role=howdah_maintenance"])];
  expect(outdatedLogins(rows)).toEqual([]);
});

test("what was stored before the first look stays without effect, until it is stored anew", () => {
  const first = withoutDormant([row("app_owner", ["search_path=old"])]);
  expect(first.awake).toEqual([row("app_owner", [])]);
  const list = row("howdah_replication", [`howdah.dormant=${first.dormant}`]);

  expect(withoutDormant([row("app_owner", ["search_path=old", "work_mem=8MB"]), list])).toEqual({
    awake: [row("app_owner", ["work_mem=8MB"]), list],
    dormant: null,
  });
  expect(withoutDormant([list]).dormant).toBe("");
});
