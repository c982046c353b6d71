import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../../../../../test/harness/folder.ts";
import { templateImpact } from "../../drift/impact.ts";
import { CLUSTER_TEMPLATE, replaceOp, stateWith } from "../../templates/test-kit.ts";
import { readRouterJobs } from "./router-jobs.ts";

const JOBS = "/instance_groups/name=router/jobs";
const haproxyWith = (properties) => replaceOp(`${JOBS}/0`, { name: "haproxy", release: "howdah", properties });

test.each([
  [null, "this host has no"],
  ["echo HAProxy version 2.2.9", "is version 2.2"],
  ["exit 1", "is not that"],
])("HAProxy is refused where the program is %j", async (script, cause) => {
  const program = join(folderWith(script ? { haproxy: `#!/bin/sh\n${script}\n` } : {}), "haproxy");
  if (script) chmodSync(program, 0o755);
  const { manifest } = await stateWith({ ops: haproxyWith({ program }) });

  await expect(readRouterJobs(manifest, {})).rejects.toMatchObject({
    code: "PackageMissing",
    message: expect.stringContaining(cause),
    hint: expect.stringContaining("apt-get install haproxy"),
  });
});

test("HAProxy cannot stand beside the built-in router", async () => {
  const { manifest } = await stateWith({ ops: replaceOp(`${JOBS}/-`, { name: "haproxy", release: "howdah" }) });
  await expect(readRouterJobs(manifest, {})).rejects.toThrow("not beside it");
});

test("a misspelt property is refused with its place", async () => {
  await expect(stateWith({ ops: haproxyWith({ check_ms: 100 }) })).rejects.toThrow(/change\.yml.*check_ms/);
});

test("pooling is refused on a template that takes no notice of it", async () => {
  const text = CLUSTER_TEMPLATE.replace("#if pooling", "#if plan.pooling");
  await expect(stateWith({ text, pooling: "transaction" })).rejects.toThrow("does not offer pooling");
});

test.each([{ pooling: "transaction" }, { opsFiles: ["use-haproxy"] }])("%j restarts no node", async (changes) => {
  const [plain, proxied] = [await stateWith(), await stateWith(changes)];

  expect(templateImpact(plain.manifest, proxied.manifest)).toBe("reload");
});
