import { readdir } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createHowdah, eventually, type Howdah, processesIn } from "../harness/index.ts";

let howdah: Howdah;

beforeAll(async () => {
  howdah = await createHowdah();
});
afterAll(() => howdah?.dispose());

/** With settings that would fail if the demo took them up. */
const startDemo = () =>
  howdah.start(["demo"], { env: { TMPDIR: howdah.scratch, HOWDAH_URL: "nowhere", DATABASE_URL: "nothing" } });

async function expectNothingLeft() {
  expect(await readdir(howdah.scratch)).toEqual([]);
  expect(await processesIn(howdah.scratch)).toEqual([]);
}

test("the demo tells its story with figures of its own run, and leaves nothing", async () => {
  const { code, stdout, stderr } = await startDemo().ended;

  expect(code, stdout + stderr).toBe(0);
  const story = [
    /Created shop/,
    /kill -9 \d+ \d+/,
    /paused for \d+\.\d\d s at most\. Of \d{3,} acknowledged rows, 0 are lost/,
    /stemcell.*1000/,
    /error: .*force_update/,
    /force_deployment_updater/,
    /rows, 0 are lost/,
    /still pending: 0/,
  ];
  expect(stdout).toMatch(new RegExp(story.map(({ source }) => source).join(".*"), "s"));
  await expectNothingLeft();
});

test("interrupted in the middle of a create, it leaves nothing either", async () => {
  const { child, ended } = startDemo();
  await eventually("a node", async () =>
    (await processesIn(howdah.scratch)).some(({ command }) => /agent/.test(command)),
  );
  child.kill("SIGINT");

  expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining("interrupted") });
  await expectNothingLeft();
});
