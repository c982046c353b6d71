import { notificationSettings } from "@howdah/contracts";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { databaseJob } from "../cluster/database-job.ts";
import { createDeployer } from "../deployer.ts";
import { diffStates } from "../drift/diff.ts";
import { BLUEPRINT, INVENTORY, PROPERTIES, replaceOp, SHIPPED } from "../templates/test-kit.ts";
import { sealChannels } from "./channels.ts";

const WEBHOOK = { name: "chat", type: "webhook", url: "https://chat.test/T0KEN", secret: "((agent_password))" };
const MAIL = { name: "mail", type: "smtp", host: "mail.test", from: "a@b", to: ["c@d"], username: "u" };
const LABEL = { id: "i1", name: "shop (((ca.private_key)))" };

/** A deployer, as after a start with those channels. Its Director only keeps what it is handed. */
async function startWith(channels, { running = null, ops = "[]" } = {}) {
  const handed = [];
  const deployer = createDeployer({
    director: { catalog: { inventory: async () => INVENTORY }, check: async (deployable) => handed.push(deployable) },
    templateDirs: [folderWith({ "ops/change.yml": ops }), SHIPPED],
    channels: sealChannels(notificationSettings.parse({ channels }), Buffer.alloc(32)),
  });
  const snapshot = await deployer.snapshot();
  const blueprint = { ...BLUEPRINT, opsFiles: ["change"] };
  const equipped = await deployer.ensureSecrets({ ...snapshot.desiredState(blueprint), label: LABEL }, running);
  const onNodes = async ({ state, secrets }) => {
    await deployer.check(state, secrets);
    return databaseJob(handed.at(-1).manifest).properties["postgresql-info-webservice"].notifications;
  };
  return { equipped, onNodes, drift: ({ state }) => snapshot.drift(blueprint, state) };
}

test("nodes get the secrets as they were typed, which no state or diff holds", async () => {
  const plain = await startWith([]);
  expect(await plain.onNodes(plain.equipped)).toBeUndefined();
  const channels = [WEBHOOK, { ...MAIL, password: "hunter2" }];
  const { equipped, onNodes, drift } = await startWith(channels);
  expect(drift(plain.equipped)).toMatchObject([{ type: "template", impact: "reload" }]);
  expect(drift(equipped)).toEqual([]);
  expect(await onNodes(equipped)).toMatchObject({ channels, instance: { name: "shop ( ( (ca.private_key)))" } });
  const shown = JSON.stringify([equipped.state, diffStates(plain.equipped.state, equipped.state)]);
  expect(shown).toContain("mail.test");
  expect(shown).not.toMatch(/T0KEN|hunter2/);
});

test("a new password is drift, a repair keeps the deployed one, and two updates later it is gone", async () => {
  const withPassword = (password, running) => startWith([{ ...MAIL, password }], { running });
  const first = await withPassword("first-password");
  const second = await withPassword("second-password", first.equipped);
  expect(second.drift(first.equipped)).toMatchObject([{ impact: "reload" }]);
  const repaired = await second.onNodes({ state: first.equipped.state, secrets: second.equipped.secrets });
  expect(repaired.channels[0].password).toBe("first-password");
  const third = await withPassword("second-password", second.equipped);
  expect(Object.values(third.equipped.secrets)).not.toContain("first-password");
});

test("an ops file changes them for one plan", async () => {
  const ops = replaceOp(`${PROPERTIES}/postgresql-info-webservice/notifications?/minimum_level`, "SEVERE");
  const { equipped, onNodes } = await startWith([WEBHOOK], { ops });
  expect(await onNodes(equipped)).toMatchObject({ minimum_level: "SEVERE", channels: [WEBHOOK] });
});
