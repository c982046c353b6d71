import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { query } from "../harness/index.ts";
import { canPartition } from "../lab/index.ts";
import { sharedLab } from "./shared-lab.ts";

describe.skipIf(!canPartition)("with a network namespace for each node, which needs root", () => {
  const shared = sharedLab();

  test("an isolated primary ends its sessions, commits nothing, and loses a second election despite more WAL", async () => {
    const { lab } = shared;
    const [old, ...others] = await lab.healthy();
    const [piling, committing] = [old.uri, old.uri].map((uri) => new pg.Client(uri).on("error", () => {}));
    for (const client of [piling, committing]) {
      onTestFinished(() => void client.connection.stream.destroy());
      await client.connect();
    }
    const since = new Date();

    await lab.network.partition([old.index]);
    const commit = committing.query("insert into writes values (-1)").then(() => "committed", String);
    await old.asSuperuser("set synchronous_commit = local; create table piled as select generate_series(1, 200000)");
    expect(await commit).toMatch(/terminat/i);
    const { blocked_reason } = await old.until("block", ({ blocked }) => blocked);
    expect(blocked_reason).toMatch(/Only 1 of 3 nodes name it.*howdah recover/);
    await expect(piling.query("select")).rejects.toThrow();
    await expect(query(old.uri, "select")).rejects.toThrow(/pg_hba.conf rejects/);

    const [second, third] = await lab.healthy(others);
    await shared.writers.progress();
    await second.kill();
    await lab.network.heal();

    expect((await lab.healthy([old, third]))[0]).toBe(third);
    expect(await old.decisions(since)).toContain("Rewinding");
    expect(await old.decisions(since)).not.toContain("Cloning");
    expect(await old.asSuperuser("select to_regclass('piled') as piled")).toEqual([{ piled: null }]);
  });

  test("one broken link causes no election while a majority hears the primary", async () => {
    const { lab } = shared;
    const [primary, cutOff] = await lab.healthy();
    const { term } = await primary.status();
    const since = new Date();

    await lab.network.cut(primary.index, cutOff.index);
    await lab.network.cut(cutOff.index, primary.index);
    await cutOff.until("miss the primary", ({ activity }) => activity.includes("a majority does not miss it"));
    await shared.writers.progress();
    await lab.network.heal();
    await lab.healthy();

    for (const node of lab.nodes) expect(await node.status()).toMatchObject({ term, upstream_node_id: primary.id });
    expect(await primary.decisions(since)).toBe("");
  });

  test("two primaries that die just after promotion leave colliding timelines, which are cloned away", async () => {
    const { lab } = shared;
    const [first] = await lab.healthy();
    const since = new Date();
    // The agents can vote, but no standby learns of a new timeline.
    await first.kill();
    await Promise.all(
      lab.nodes.flatMap((from) => lab.nodes.map((to) => lab.network.cut(from.index, to.index, to.port))),
    );
    const winner = (among) =>
      lab.eventually("a promotion", async () => {
        const statuses = await Promise.all(among.map((node) => node.status()));
        return among.find((_, index) => statuses[index]?.activity.startsWith("Blocked"));
      });
    await Promise.all(lab.nodes.filter((node) => node !== first).map((node) => node.kill()));

    const promoted = [];
    for (let round = 0; round < 2; round++) {
      const among = lab.nodes.filter((node) => node !== (promoted[0] ?? first));
      await Promise.all(among.map((node) => node.start()));
      promoted.push(await winner(among));
      await promoted.at(-1).kill();
    }
    await lab.restore();
    await lab.healthy();

    const decisions = await Promise.all(promoted.map((node) => node.decisions(since)));
    expect(decisions.join()).toContain("timeline cannot be reconciled");
  });

  test("a node whose address changes rejoins, and records the new one", async () => {
    const { lab } = shared;
    const [moved] = await lab.healthy();

    await moved.stop();
    moved.host = await lab.network.readdress(moved.index);
    await lab.publish();
    await moved.start();
    await lab.healthy();
    await lab.switchOver(moved);

    expect(await moved.lock("previous_address")).toBe(`${moved.host}\n`);
    expect(await query(lab.uri, "select host(inet_server_addr()) as host")).toEqual([{ host: moved.host }]);
  });
});
