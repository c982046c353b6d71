import { execFileSync } from "node:child_process";
import { brokerSettings } from "@howdah/contracts";
import { expect, test } from "vitest";
import { maintenanceBlocked } from "./refusal.ts";

const settings = brokerSettings.parse({});
const instance = { id: "id-1", name: "shop", organization_guid: "org", blocked_at: new Date(0), blocked_until: null };
const pending = [
  { type: "stemcell", name: "host", current_version: "1", version: "2", impact: "recreate" },
  { type: "runtime_config", name: "scanner", current_version: null, version: "7", impact: "none" },
];

test("names only the kinds that developers may see, and counts the rest", () => {
  expect(maintenanceBlocked(settings, instance, pending).message).toContain("runtime_config scanner none -> 7");
  const narrowed = brokerSettings.parse({ maintenance: { visible_updates: ["stemcell"] } });
  const { message } = maintenanceBlocked(narrowed, instance, pending);
  expect(message).toMatch(/: stemcell host 1 -> 2 \(impact: recreate\); 1 update that the operator can name\.$/);
});

test.each(["shop", "my shop", "it's $HOME", null])("the command can be pasted into a shell for the name %j", (name) => {
  const [, typed] = maintenanceBlocked(settings, { ...instance, name }, pending).hint.split("run: cf ");
  const words = execFileSync("sh", ["-c", `printf '%s\\n' ${typed}`], { encoding: "utf8" }).split("\n");
  expect(words).toEqual(["update-service", name ?? "id-1", "-c", '{"force_update": true}', ""]);
});
