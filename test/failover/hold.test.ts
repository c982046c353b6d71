// The hold, the stored cluster config and fencing, on real agents and with no Director.
import { randomUUID } from "node:crypto";
import { readdir } from "node:fs/promises";
import { expect, test } from "vitest";
import * as z from "zod";
import { callAgent } from "../../packages/deployer/src/cluster/agents.ts";
import { sharedLab } from "./shared-lab.ts";

const shared = sharedLab();
let revision = 0;

const post = (node, path, body) =>
  callAgent(node, shared.lab.password, { path, body, answer: z.unknown(), timeoutMs: 60_000 });

function setHeld(node, held, atRevision = ++revision) {
  const { members } = shared.lab.sharedConfig();
  const config = { revision: atRevision, members, bootstrap_node_id: null, on_trial: false, held };
  return post(node, "/v1/cluster_config", config);
}

async function run(node, task, generation) {
  const token = generation && { operation: "an-operation", attempt: generation, generation };
  const order = { id: randomUUID(), token, task };
  for (;;) {
    const answer = await post(node, "/v1/tasks", order);
    if (answer) return answer.result;
  }
}

test("a held primary answers with PostgreSQL down, through a power cut, and follows once it is released", async () => {
  const [held, ...others] = await shared.lab.healthy();
  const { term } = await held.status();

  await setHeld(held, true);
  await shared.lab.healthy(others);
  await held.kill();
  await held.start();

  expect(await held.status()).toMatchObject({ held: true, status: "stopped", postgres_pid: null, term });
  expect(await held.signal("SIGCONT", "postmaster")).toBe(0);
  expect([await held.health("/liveness"), await held.health("/read-only")]).toEqual([200, 503]);
  expect(await run(held, { kind: "inspect" })).toMatchObject({ vote: { term, upstream: held.id }, has_data: true });
  await setHeld(held, false);
});

test("held nodes do not vote, so a minority stays blocked", async () => {
  const [primary, ...standbys] = await shared.lab.healthy();

  await Promise.all(standbys.map((node) => setHeld(node, true)));

  await primary.until("block", ({ blocked }) => blocked);
  await Promise.all(standbys.map((node) => setHeld(node, false)));
});

test("a config that comes late neither holds nor releases", async () => {
  const [, node] = await shared.lab.healthy();
  await setHeld(node, true);
  const late = revision;
  await setHeld(node, false);

  await expect(setHeld(node, true, late)).rejects.toMatchObject({ code: "Fenced" });
  expect(await node.status()).toMatchObject({ held: false });
});

test("the data changes only under a hold, and only for the latest attempt, also after a restart", async () => {
  const [, node] = await shared.lab.healthy();
  const preserve = (suffix, generation) => run(node, { kind: "preserve", suffix }, generation);

  await expect(preserve("bkp-running", 1)).rejects.toMatchObject({ code: "NotHeld" });
  await setHeld(node, true);
  await expect(preserve("bkp-anonymous")).rejects.toMatchObject({ code: "NoToken" });
  await preserve("bkp-second", 2);
  await node.kill();
  await node.start();
  await expect(preserve("bkp-thawed", 1)).rejects.toMatchObject({ code: "Fenced" });
  const fromNeighbour = { kind: "copy-staged", from: "node-a", data_dir: "/elsewhere/data" };
  await expect(run(node, fromNeighbour, 2)).rejects.toMatchObject({ code: "BadRequest" });
  await expect(preserve("../elsewhere", 2)).rejects.toMatchObject({ code: "BadRequest" });

  expect((await readdir(node.folder)).filter((name) => name.includes("bkp"))).toEqual(["data.bkp-second"]);
  await setHeld(node, false);
});
