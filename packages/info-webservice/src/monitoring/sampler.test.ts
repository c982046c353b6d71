import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { metricSample, SAMPLES_KEPT } from "@howdah/contracts";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import * as z from "zod";
import { Journal } from "../journal.ts";
import { Elections } from "./elections.ts";
import { Sampler } from "./sampler.ts";

let folder: string;
const journals: Journal<unknown>[] = [];
beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), "howdah-monitoring-"));
  vi.useFakeTimers({ toFake: ["Date", "performance"] });
});
afterEach(async () => {
  vi.useRealTimers();
  await Promise.all(journals.splice(0).map((journal) => journal.saved()));
  await rm(folder, { recursive: true, force: true });
});

async function openJournal(name: string, schema, kept: number) {
  const journal = await Journal.open(join(folder, name), schema, kept);
  journals.push(journal);
  return journal;
}

async function openSampler() {
  const node = { term: 1 as number | null, commits: 0, asked: 0 };
  const sampler = new Sampler(await openJournal("samples", metricSample, SAMPLES_KEPT), {
    id: "pg-0",
    leadership: () => (node.term === null ? null : { term: node.term, lagBytes: 7 }),
    async statistics() {
      node.asked++;
      return { commits: node.commits, rollbacks: 0, deadlocks: 0, size_bytes: 9, connections: 2, max_connections: 5 };
    },
  });
  const after = async (seconds: number, change = {}) => {
    vi.advanceTimersByTime(seconds * 1000);
    Object.assign(node, change);
    await sampler.record();
  };
  const rates = async () => (await sampler.series()).map((sample) => sample.transactions_per_second);
  return { node, sampler, after, rates };
}

test("a rate is never taken across a reset of the counts, or across two terms", async () => {
  const { after, rates } = await openSampler();
  await after(15, { commits: 100 });
  await after(15, { commits: 130 });
  await after(15, { commits: 5 });
  await after(15, { commits: 20 });
  await after(15, { commits: 9000, term: 3 });
  expect(await rates()).toEqual([null, 2, null, 1, null]);
});

test("the series ends with the present, which is not kept and is read once for all who ask", async () => {
  const { node, after, rates } = await openSampler();
  await after(15);
  await after(15, { commits: 15 });
  vi.advanceTimersByTime(5000);
  node.commits = 60;
  expect(await Promise.all([rates(), rates()])).toEqual([
    [null, 1, 3],
    [null, 1, 3],
  ]);
  expect(node.asked).toBe(3);
  node.term = null;
  expect(await rates()).toEqual([null, 1]);
});

test("the series holds an hour, and a standby asks PostgreSQL nothing", async () => {
  const { node, after, rates } = await openSampler();
  for (let count = 0; count < 300; count++) await after(15);
  expect(await rates()).toHaveLength(240);
  await after(3601, { term: null });
  expect([await rates(), node.asked]).toEqual([[], 300]);
});

test("a journal's file stays bounded, and a damaged line costs only itself", async () => {
  const file = join(folder, "journal");
  await writeFile(file, '1\n"two"\n{torn\n3\n');
  const journal = await Journal.open(file, z.number(), 3);
  expect(journal.entries).toEqual([1, 3]);
  for (let entry = 4; entry <= 50; entry++) journal.add(entry);
  await journal.saved();
  expect((await readFile(file, "utf8")).trim().split("\n").length).toBeLessThanOrEqual(6);
  expect((await Journal.open(file, z.number(), 3)).entries).toEqual([48, 49, 50]);
});

test("a node tells a handover from a failover, and notes each term once across its restarts", async () => {
  const file = join(folder, "elections");
  const first = await Elections.open(file);
  first.noteServing(1, "a");
  first.noteHandover(1, "b");
  first.noteServing(2, "b");
  first.noteHandover(1, "b");
  first.noteServing(3, "c");
  first.noteHandover(3, "a");
  first.noteServing(5, "b");
  await first.journal.saved();
  const second = await Elections.open(file);
  second.noteServing(5, "b");
  second.noteServing(6, "c");
  await second.journal.saved();
  const causes = second.journal.entries.map(({ term, cause }) => `${term} ${cause}`);
  expect(causes).toEqual(["1 start", "2 handover", "3 failover", "5 failover", "6 failover"]);
});
