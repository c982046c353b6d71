import { describe, expect, test } from "vitest";
import { erasForNewTerm, erasWithSegment, laterEras } from "./eras.ts";
import { basesSince, breakInArchive, planRestore, restorableRange } from "./range.ts";
import { SEGMENT_BYTES, segmentOn } from "./segments.ts";

const at = (seconds) => new Date(seconds * 1000).toISOString();
const lsn = (segment) => segment * SEGMENT_BYTES + 100;
const historyOf = (timeline, ...forks) => ({
  timeline,
  ancestors: forks.map(([left, segment]) => ({ timeline: left, endLsn: lsn(segment) })),
});
const primaryTerm = (history, made, sinceS = 0) => ({
  history,
  lineage: made.map(([timeline, term]) => ({ timeline, term })),
  term: made.at(-1)[1],
  sinceMs: sinceS * 1000,
});
const backup = (label, timeline, segment, finishedS) => ({
  label,
  stanza: "shop-1",
  timeline,
  startLsn: lsn(segment),
  stopLsn: lsn(segment) + 1,
  finished_at: at(finishedS),
});

/** Segment n closes at second 10 n. */
function archived(holdings, ...numbers) {
  const { history } = holdings.eras.at(-1);
  return {
    ...holdings,
    eras: numbers.reduce((eras, number) => erasWithSegment(eras, number, number * 10_000), holdings.eras),
    segments: new Map([
      ...holdings.segments,
      ...numbers.map((number) => [segmentOn(history, number), `sum ${number}`]),
    ]),
  };
}
const inNewTerm = (holdings, ...args) => ({ ...holdings, eras: erasForNewTerm(holdings.eras, primaryTerm(...args)) });

const empty = { backups: [backup("a", 2, 1, 9)], eras: [], segments: new Map(), newestTimeline: 2 };
const first = archived(inNewTerm(empty, historyOf(2, [1, 0]), [[2, 1]]), 1, 2, 3);
const restored = archived(inNewTerm(first, historyOf(14, [1, 0], [2, 2]), [[14, 1000]], 35), 2, 3, 4, 5);

test("the segment of a fork is the new timeline's", () => {
  const names = [255, 256].map((number) => segmentOn(historyOf(3, [2, 256]), number));
  expect(names).toEqual(["0000000200000000000000FF", "000000030000000100000000"]);
});

describe("the range", () => {
  test("runs from after the first backup to the last segment, or to now while a primary archives", () => {
    expect(restorableRange(first)).toEqual({ start_time: at(10), end_time: at(30) });
    expect(restorableRange(first, 99_000)?.end_time).toBe(at(99));
    for (const time of [at(9.5), at(31)]) expect(() => planRestore(first, { time })).toThrow(/cannot be restored/);
  });

  test("goes on across a failover", () => {
    const next = archived(
      inNewTerm(
        first,
        historyOf(3, [1, 0], [2, 4]),
        [
          [2, 1],
          [3, 2],
        ],
        33,
      ),
      4,
    );
    expect(next.eras).toHaveLength(1);
    expect(planRestore(next, { time: at(15) }).replay).toMatchObject({ timeline: 3, through: 4 });
  });

  test("leaves out what a missing file would be needed for", () => {
    const segments = new Map([...first.segments].filter(([name]) => !name.endsWith("2")));
    expect(restorableRange({ ...first, segments })).toBeNull();
  });

  test("ends at a gap, until a backup begins it anew", () => {
    const gap = archived(first, 6, 7, 8);
    expect(gap.eras.at(-1).gapBefore).toBe(6);
    expect(restorableRange(gap, 99_000)).toEqual({ start_time: at(10), end_time: at(30) });
    const backups = [...gap.backups, backup("b", 2, 7, 69)];
    expect(restorableRange({ ...gap, backups })).toEqual({ start_time: at(70), end_time: at(80) });
  });

  test("keeps the times that a restore abandoned, on their own timeline", () => {
    expect(restorableRange(restored)).toEqual({ start_time: at(10), end_time: at(50) });
    expect(planRestore(restored, { time: at(28) }).replay).toMatchObject({ timeline: 2, through: 3 });
    expect(planRestore(restored, { time: at(40) }).replay).toMatchObject({ timeline: 14, through: 5 });
  });

  test("never starts a restored timeline from a backup of the abandoned one", () => {
    const backups = [...restored.backups, backup("abandoned", 2, 3, 28)];
    expect(planRestore({ ...restored, backups }, { time: at(40) }).backup.label).toBe("a");
    expect(planRestore({ ...restored, backups }, { latest: true }).backup.label).toBe("a");
  });
});

test("after a restore to an older point, the range needs the backup that it used, until a newer one is old too", () => {
  const backups = [...restored.backups, backup("abandoned", 2, 3, 28), backup("after", 14, 4, 39)];
  const keeping = (sinceS) => {
    const needed = basesSince({ ...restored, backups }, sinceS * 1000).map(([newest]) => newest);
    return {
      needed,
      range: restorableRange({
        ...restored,
        backups: backups.filter(({ label }) => label === "after" || needed.includes(label)),
      }),
    };
  };
  expect(restorableRange({ ...restored, backups: backups.slice(1) })?.start_time).toBe(at(40));
  expect(keeping(29)).toEqual({ needed: ["abandoned", "a"], range: { start_time: at(10), end_time: at(50) } });
  expect(keeping(36).needed).toEqual(["a"]);
  expect(keeping(41)).toEqual({ needed: ["after"], range: { start_time: at(40), end_time: at(50) } });
  expect(keeping(99).needed).toEqual(["after"]);
});

test("earlier backups of the same line stand by for a replay, but never for a backup that was named", () => {
  const backups = [...restored.backups, backup("abandoned", 2, 3, 28), backup("after", 14, 4, 39)];
  const labels = (point) => {
    const plan = planRestore({ ...restored, backups }, point);
    return [plan.backup, ...plan.fallbacks].map(({ label }) => label);
  };
  expect(labels({ time: at(45) })).toEqual(["after", "a"]);
  expect(labels({ latest: true })).toEqual(["after", "a"]);
  expect(labels({ time: at(38) })).toEqual(["a"]);
  expect(labels({ label: "after" })).toEqual(["after"]);
});

test("it is known where the latest data stops short", () => {
  const gap = archived(first, 6, 7, 8);
  const lost = new Map([...first.segments].filter(([name]) => !name.endsWith("2")));
  expect([first, restored].map(breakInArchive)).toEqual([null, null]);
  expect(breakInArchive(gap)).toBe(at(30));
  expect(breakInArchive({ ...gap, backups: [...gap.backups, backup("b", 2, 7, 69)] })).toBeNull();
  expect(breakInArchive({ ...first, segments: lost })).toBe(at(9));
});

test("a recovered node may not archive under a number that another branch has used", () => {
  expect(() => inNewTerm(first, historyOf(2, [1, 0]), [[2, 1000]])).toThrow(/recovery gave up/);
  const restarted = inNewTerm(first, historyOf(3, [1, 0], [2, 9]), [
    [2, 1000],
    [3, 1001],
  ]);
  expect(restarted.eras.at(-1)).toMatchObject({ floor: 2, gapBefore: 0 });
  expect(() => planRestore(archived(restarted, 9), { time: at(60) })).toThrow(/cannot be restored/);
});

test("of two versions of the eras, the one that reaches further counts, on whichever side it is", () => {
  const versions = [null, [], first.eras, archived(first, 4).eras, restored.eras];
  for (const [index, earlier] of versions.entries()) {
    for (const later of versions.slice(index + 1)) {
      expect([laterEras(earlier, later), laterEras(later, earlier)]).toEqual([later, later]);
    }
  }
});
