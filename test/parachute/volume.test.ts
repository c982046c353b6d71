import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { query, runToEnd } from "../harness/index.ts";
import { canPartition, Lab, type LabNode } from "../lab/index.ts";
import { canWrite, fill, openSession } from "./kit.ts";

describe.skipIf(!canPartition)("a node on a small volume (needs root)", () => {
  let lab: Lab;
  let node: LabNode;
  const run = async (program, ...args) => expect(await runToEnd(program, args)).toMatchObject({ code: 0 });
  const lifted = async () => {
    await node.until("lift the parachute", ({ disk }) => disk.problem === null);
    await lab.eventually("writes to resume", () => canWrite(lab.uri));
  };

  beforeAll(async () => {
    lab = await Lab.start({ size: 1 });
    [node] = lab.nodes;
    await query(lab.uri, "create table notes (text text); create table bulk (text text)");
    await node.stop();
    await run("mv", node.folder, `${node.folder}.old`);
    await run("mkdir", node.folder);
    await run("mount", "-t", "tmpfs", "-o", "size=192m", "tmpfs", node.folder);
    await run("cp", "-a", `${node.folder}.old/.`, node.folder);
    await node.start();
    await lab.healthy();
  });

  afterAll(async () => {
    await node?.kill();
    if (node) await runToEnd("umount", ["--lazy", node.folder]);
    await lab?.dispose();
  });

  test("an app that fills it is stopped before PostgreSQL is, and a TRUNCATE lifts the parachute", async () => {
    const { term, postgres_pid } = await node.status();

    const refusal = await lab.eventually("writes to stop", () =>
      query(lab.uri, fill("bulk", 2)).then(
        () => null,
        (error) => error,
      ),
    );

    // Read-only, or ended in the middle of its write; not "disk full".
    expect(["25006", "57P01"]).toContain(refusal.code);
    expect((await node.status()).disk).toMatchObject({
      parachute: "volume",
      problem: expect.stringContaining("volume is nearly full"),
    });
    await openSession(lab.uri, "set default_transaction_read_only = off", "truncate bulk");
    await lifted();
    expect(await node.status()).toMatchObject({ term, postgres_pid, blocked: false });
  });

  test("when something else takes the last byte, it opens all the same, and lifts when there is room", async () => {
    const { term, postgres_pid } = await node.status();
    const filler = join(node.folder, "filler");

    await expect(writeFile(filler, Buffer.alloc(192 * 1024 * 1024))).rejects.toThrow(/ENOSPC/);
    await node.until("open the parachute", ({ disk }) => disk.parachute === "volume");
    await lab.eventually("writes to stop", async () => !(await canWrite(lab.uri).catch(() => true)));

    expect(await node.health("/primary")).toBe(200);
    await rm(filler);
    await lifted();
    expect(await node.status()).toMatchObject({ term, postgres_pid });
  });
});
