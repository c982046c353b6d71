// The shipped example, on nodes that each have a network namespace.
import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { query, runToEnd } from "../harness/index.ts";
import { canPartition, Lab, type LabNode } from "../lab/index.ts";

test.skipIf(!canPartition)(
  "the virtual IP follows the primary through a switchover, a partition and a crash",
  async () => {
    const lab = await Lab.start({ capabilities: ["net_admin", "net_raw"], listenHost: "0.0.0.0" });
    onTestFinished(() => lab.dispose());
    const { network } = lab;
    const address = network.address(90);
    const program = join(lab.folder, "virtual-ip");
    await copyFile(new URL("../../templates/hooks/virtual-ip", import.meta.url), program);
    const hook = { command: [program, `${address}/24`, "eth0"] };
    lab.options.hooks = { load_balancer_attach: hook, load_balancer_detach: hook };
    await lab.publish();

    async function holds(node: LabNode) {
      const [command, ...args] = [...network.inside(node.index), "ip", "-o", "address", "show", "to", address];
      return (await runToEnd(command, args)).stdout !== "";
    }
    let nextId = 0;
    async function expectOnlyAt(primary: LabNode, among = lab.nodes) {
      await lab.eventually(`the address to be on ${primary.id} alone`, async () => {
        const held = await Promise.all(among.map(holds));
        return among.every((node, index) => held[index] === (node === primary));
      });
      const term = (await primary.status()).term;
      const { hooks } = await primary.until("attach", (status) =>
        status.hooks.some((run) => run.term === term && run.output.includes("is on eth0")),
      );
      expect(hooks.map(({ outcome }) => outcome)).not.toContain("failed");
      // The nodes' ports differ, so this reaches no node but the one that holds the address.
      const uri = Object.assign(new URL(primary.uri), { hostname: address }).href;
      const sql = "insert into writes values ($1) returning host(inet_server_addr())";
      expect(await query(uri, sql, [nextId++])).toEqual([{ host: address }]);
    }
    const without = (gone: LabNode) => lab.nodes.filter((node) => node !== gone);

    await expectOnlyAt(await lab.primary());

    await lab.switchOver(null);
    const [isolated] = await lab.healthy();
    await expectOnlyAt(isolated);

    await network.partition([isolated.index]);
    await expectOnlyAt(await lab.primary(without(isolated)));
    await lab.restore();

    // A killed agent leaves the address on its host, and takes it off when it starts again.
    const [crashed] = await lab.healthy();
    await crashed.kill();
    const last = await lab.primary(without(crashed));
    await expectOnlyAt(last, without(crashed));
    await crashed.start();
    await expectOnlyAt(last);
  },
);
