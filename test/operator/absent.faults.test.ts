// Operations while a standby is frozen or cannot start. Each test leaves the cluster healthy for the next.
import { createServer } from "node:net";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { NodeStatus } from "../../packages/contracts/src/index.ts";
import { listen, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { signalNodes } from "../sites/kit.ts";
import { createShop, SHOP, type Shop } from "./shop.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
  await shop.write();
});
afterAll(() => howdah?.dispose());

const patch = (body: object) => howdah.admin("PATCH", SHOP, { body });
const refusal = ({ id }: NodeStatus) => ({
  status: 422,
  body: { error: "NodeDown", description: expect.stringContaining(`${id} does not answer`) },
});

async function whileFrozen(nodes: NodeStatus[], work: () => Promise<unknown>, whom?: RegExp) {
  const frozen = await signalNodes(nodes, "SIGSTOP", whom);
  await work().finally(() => {
    for (const each of frozen) signalProcess(each, "SIGCONT");
  });
}

/** Gives its steps. */
async function succeed(request: ReturnType<typeof patch>) {
  const { state, description, steps } = await shop.outcome(await request);
  expect(state, description).toBe("succeeded");
  return steps.join("\n");
}

async function expectEverywhere(name: string, value: string) {
  await shop.expectNothingLost();
  for (const node of await shop.healthy()) {
    const hasIt = async () => (await query(shop.direct(node), `show ${name}`))[0]?.[name] === value;
    await eventually(`${node.id} to have ${name} ${value}`, hasIt);
  }
}

test("a reload is done without a frozen standby, which has it once it thaws", async () => {
  const [, frozen] = await shop.healthy();
  await whileFrozen([frozen], async () => {
    expect(await succeed(patch({ parameters: { work_mem: "6MB" } }))).toContain(`Going on without ${frozen.id}`);
    expect(await query(shop.uri, "show work_mem")).toEqual([{ work_mem: "6MB" }]);
    await shop.write();
  });
  await expectEverywhere("work_mem", "6MB");
  expect((await shop.status()).nodes[frozen.index]?.agent_pid).toBe(frozen.agent_pid);
});

test("a reload also gets past a standby of which only PostgreSQL is frozen", async () => {
  const [, frozen] = await shop.healthy();
  await whileFrozen([frozen], () => succeed(patch({ parameters: { work_mem: "7MB" } })), /^postgres: |\/postgres -D/);
  await expectEverywhere("work_mem", "7MB");
});

test("a restart replaces the frozen standby first", async () => {
  const [, , frozen] = await shop.healthy();
  await whileFrozen([frozen], async () => {
    expect(await succeed(howdah.admin("POST", `${SHOP}/restart`))).toContain(`Restarting node ${frozen.id} (1 of 3)`);
    await shop.expectNothingLost();
  });
});

test("what cannot be done without the node is refused, naming it", async () => {
  const [, frozen, other] = await shop.healthy();
  await whileFrozen([frozen], async () => {
    expect(await patch({ plan: "cluster-5" })).toMatchObject(refusal(frozen));
    expect(await patch({ parameters: { max_connections: 50 } })).toMatchObject(refusal(frozen));
    await whileFrozen([other], async () => {
      expect(await patch({ parameters: { work_mem: "8MB" } })).toMatchObject(refusal(other));
    });
  });
  await expectEverywhere("work_mem", "7MB");
});

test("a standby that cannot start misses no reload, and a restart is undone cleanly", async () => {
  const [, dead] = await shop.healthy();
  await howdah.succeed("node", "stop", "shop", dead.id);
  const squatter = createServer((socket) => socket.destroy());
  await listen(squatter, "127.0.0.1", Number(new URL(dead.info_url).port));
  try {
    expect((await howdah.run("node", "start", "shop", dead.id)).stderr).toContain(`${dead.id} does not start`);
    expect(await succeed(patch({ parameters: { work_mem: "9MB" } }))).toContain(`Going on without ${dead.id}`);
    const { description } = await shop.outcome(await patch({ parameters: { max_connections: 120 } }));
    expect(description).toMatch(new RegExp(`the majority needs it\\. ${dead.id} does not answer.*runs as before`));
  } finally {
    squatter.close();
  }
  await expectEverywhere("work_mem", "9MB");
  await expectEverywhere("max_connections", "100");
});

test("a change to single is refused without the node that stays, and done without one that leaves", async () => {
  const moveTo = async (index: number) => {
    if ((await shop.healthy())[0].index !== index) await howdah.succeed("switchover", "shop", "--to", String(index));
    await shop.healthy();
    return (await shop.status()).nodes as [NodeStatus, NodeStatus, NodeStatus];
  };
  const [stays] = await moveTo(1);
  await whileFrozen([stays], async () => expect(await patch({ plan: "single" })).toMatchObject(refusal(stays)));

  const [, , leaves] = await moveTo(0);
  await whileFrozen([leaves], () => shop.whileWriting(() => succeed(patch({ plan: "single" }))));
  expect((await shop.status()).nodes).toMatchObject([{ id: stays.id }]);
  expect((await howdah.processes()).filter(({ command }) => command.includes(leaves.id))).toEqual([]);
});
