import { expect, test } from "vitest";
import { completeSecrets, fillSecrets } from "../secrets/secrets.ts";
import { PROPERTIES, replaceOp, stateWith } from "../templates/test-kit.ts";
import { redactManifest } from "./redact.ts";

test("settings and placeholders stay readable", async () => {
  const { manifest } = await stateWith({ config: { password_encryption: "scram-sha-256", work_mem: "8MB" } });
  expect(redactManifest(manifest)).toEqual(manifest);
});

test("generated secrets are hidden once filled in", async () => {
  const { manifest } = await stateWith();
  const secrets = await completeSecrets(manifest, {});
  const shown = JSON.stringify(redactManifest(fillSecrets(manifest, secrets)));
  for (const secret of [secrets.agent_password, secrets.replication_password, "PRIVATE KEY"]) {
    expect(shown).not.toContain(secret);
  }
});

test.each([
  [`${PROPERTIES}/postgresql/replication_password`, "a-long-one-424242"],
  [`${PROPERTIES}/postgresql/replication_password`, "((agent_password))424242"],
  [`${PROPERTIES}/postgresql/tls/ca`, "-----BEGIN EC PRIVATE KEY-----\n424242"],
  [`${PROPERTIES}/postgresql/config/archive_command?`, "upload -p 424242 %p"],
  [`${PROPERTIES}/postgresql/config/app.source?`, "host=a password=424242"],
  [`${PROPERTIES}/backup?`, { secretAccessKey: 424242, credentials: [{ id: "424242" }] }],
  ["/releases/0/url?", "https://user:424242@example.com/a.tgz"],
  ["/instance_groups/0/env?", { ANYTHING: "424242" }],
  ["/instance_groups/0/jobs/-", { name: "extra", release: "howdah", properties: { licence: ["424242"] } }],
])("a secret written at %s is hidden", async (path, value) => {
  const { manifest } = await stateWith({ ops: replaceOp(path, value) });
  expect(JSON.stringify(redactManifest(manifest))).not.toContain("424242");
  expect(JSON.stringify(manifest)).toContain("424242");
});
