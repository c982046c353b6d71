import { expect, onTestFinished, test } from "vitest";
import { explainOldAgent } from "../../packages/deployer/src/cluster/old-agent.ts";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { Lab } from "../lab/index.ts";

test("a create with a locale fails on data that lacks one, and on a release that lacks the check", async () => {
  const lab = await Lab.start({ size: 1 });
  onTestFinished(() => lab.dispose());
  const check = (path) => commandPrimary(lab, path, { locale: "sv" }).catch(explainOldAgent("set a locale"));

  await expect(check("/v1/check_locale")).rejects.toThrow("made without the locale sv");
  await expect(check("/v1/of_a_later_release")).rejects.toThrow("The primary's release cannot set a locale.");
});
