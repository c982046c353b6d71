// One instance named shop, as an operator and an app see it.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { instanceStatus, type NodeStatus, operationProgress } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query, untilEnded } from "../harness/index.ts";

export const SHOP = "/admin/instances/shop";

export type Shop = Awaited<ReturnType<typeof createShop>>;

export async function createShop(howdah: Howdah, plan: string, parameters = {}) {
  await howdah.succeed("create", "shop", "--plan", plan, "-c", JSON.stringify(parameters));
  const uri = (await howdah.succeed("bind", "shop")).stdout.trim();
  await query(uri, "create table orders (id int primary key)");
  const acknowledged: number[] = [];
  let nextId = 0;

  const status = async () => instanceStatus.parse((await howdah.admin("GET", `${SHOP}/status`)).body);
  const direct = ({ port }: NodeStatus) => Object.assign(new URL(uri), { port: String(port) }).href;
  const progress = async ({ body }) =>
    operationProgress.parse((await howdah.admin("GET", `/admin/operations/${body.operation}`)).body);

  async function write() {
    const id = nextId++;
    await query(uri, "insert into orders values ($1)", [id]);
    acknowledged.push(id);
  }

  /** Waits for health, and gives the primary and then the standbys. */
  async function healthy() {
    const { nodes } = await eventually("shop to be healthy", () => status().then((now) => now.healthy && now)).catch(
      async (cause) => expect.fail(`${cause.message} ${(await status()).problems.join(" ")}`),
    );
    const ordered = nodes.toSorted((a, b) => Number(b.mode === "master") - Number(a.mode === "master"));
    return ordered as [NodeStatus, NodeStatus, NodeStatus, ...NodeStatus[]];
  }

  /** The uri takes a write, and every node comes to hold all that was ever acknowledged. */
  async function expectNothingLost() {
    const nodes = await healthy();
    await write();
    const missing = "select unnest($1::int[]) except select id from orders";
    const ids = [...acknowledged];
    for (const node of nodes) {
      const hasLast = async () => (await query(direct(node), missing, [ids.slice(-1)])).length === 0;
      await eventually(`the last write to reach ${node.id}`, hasLast);
      expect(await query(direct(node), missing, [ids])).toEqual([]);
    }
  }

  /** Kills the control plane as soon as an operation logs a step. */
  async function killAt({ body }, step: string) {
    const isStep = (line: string) => line.includes(body.operation) && line.includes(step);
    await eventually(`the step "${step}"`, async () => (await howdah.log()).split("\n").some(isStep), 150_000);
    await howdah.kill();
  }

  return {
    uri,
    status,
    direct,
    progress,
    write,
    healthy,
    expectNothingLost,

    outcome: (accepted) => untilEnded("the operation", () => progress(accepted)),

    /** Writes all through `work`, and then checks that none of it was lost. */
    async whileWriting(work: () => Promise<unknown>) {
      const before = acknowledged.length;
      let isOver = false;
      const writing = (async () => {
        while (!isOver)
          await write().then(
            () => sleep(20),
            () => sleep(20),
          );
      })();
      await work().finally(() => {
        isOver = true;
      });
      await writing;
      expect(acknowledged.length).toBeGreaterThan(before);
      await expectNothingLost();
    },

    killAt,

    /** The same, and starts the control plane again. */
    async crashAt(accepted, step: string) {
      await killAt(accepted, step);
      await howdah.up();
    },
  };
}
