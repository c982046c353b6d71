import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { Lab, type LabOptions, Writers } from "../lab/index.ts";

/** One cluster for a file, under constant writes. After each test it must heal, with every write on every node. */
export function sharedLab(options: LabOptions = {}) {
  const shared = {} as { lab: Lab; writers: Writers };
  beforeAll(async () => {
    shared.lab = await Lab.start(options);
    shared.writers = new Writers(shared.lab, { pauseMs: 25 });
    await shared.writers.progress();
  });
  afterEach(async () => {
    const { lab, writers } = shared;
    writers.rests = false;
    await lab.restore();
    await lab.healthy();
    await writers.progress();
    for (const node of lab.nodes) expect(await writers.missingOn(node), `writes missing on ${node.id}`).toEqual([]);
  });
  afterAll(async () => {
    await shared.writers?.stop();
    await shared.lab?.dispose();
  });
  return shared;
}
