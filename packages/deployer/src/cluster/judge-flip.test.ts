import { expect, test } from "vitest";
import { describeCluster } from "./health.ts";
import { approveFlip, judgeFlip } from "./judge-flip.ts";

const IDS = ["a0", "a1", "a2", "b0", "b1", "b2"];
const usual = { mode: "standby", has_data: true, streaming: true, blocked: false, term: 2, lsn: "0/100", disk: {} };

/** In `changes`, null is a node that does not answer. */
function cluster(changes = {}, roles = { a: "primary", b: "secondary" }, stopped: string[] = []) {
  const streams = (id: string) => changes[id] !== null && changes[id]?.streaming !== false;
  const standbys = IDS.slice(1).flatMap((id, lag_bytes) => (streams(id) ? { id, lag_bytes } : []));
  const readings = IDS.map((id, index) => ({
    node: { id, index, host: "h", site: id[0], site_role: roles[id[0]], stopped: stopped.includes(id) },
    status:
      changes[id] === null ? null : { ...usual, id, ...(id === "a0" && { mode: "master" }), standbys, ...changes[id] },
  }));
  return describeCluster(readings, []);
}

const aIsDown = { a0: null, a1: null, a2: null };

test("with a primary it is lossless, and a site's lag is that of its best node", () => {
  expect(judgeFlip(cluster())).toMatchObject({
    from: "a",
    to: "b",
    method: "lossless",
    risk: null,
    sites: [{ lag_bytes: null }, { lag_bytes: 2, lag_known_at: null }],
  });
  expect(judgeFlip(cluster(), "a").method).toBe("none");
});

test("a serving primary is never given up, nor a site that can still elect one", () => {
  expect(() => judgeFlip(cluster({ b1: { streaming: false } }))).toThrow("streams from the primary: b1");
  expect(() => judgeFlip(cluster({ a0: null }))).toThrow("a has a majority");
});

test("a node that would miss a lossless flip has to be stopped first", () => {
  expect(() => judgeFlip(cluster({ a2: null }))).toThrow("No answer comes from a2");
  expect(judgeFlip(cluster({ a2: null }, undefined, ["a2"])).method).toBe("lossless");
});

test("a forced flip tells the latest sighting of the primary against the furthest node, and needs consent", () => {
  const b0 = { lsn: "0/400", primary_sighting: { lsn: "0/500", at: "2031-01-01T00:00:01.000Z" } };
  const b1 = { primary_sighting: { lsn: "0/C00", at: "2031-01-01T00:00:02.000Z" } };
  const judgement = judgeFlip(cluster({ ...aIsDown, b0, b1, b2: null }));

  expect(judgement.sites[1]).toMatchObject({ lag_bytes: 0x800, lag_known_at: b1.primary_sighting.at });
  expect(() => approveFlip(judgement, false)).toThrow(/last known lag of b is 2.* at 2031-01-01T00:00:02/);
  expect(() => approveFlip(judgement, true)).not.toThrow();
  expect(judgeFlip(cluster(aIsDown)).risk).toContain("is not known");
});

test("a primary that has only just lost its majority counts as down", () => {
  expect(judgeFlip(cluster({ a1: null, a2: null }, undefined, ["a1", "a2"])).method).toBe("forced");
});

test("a site without a majority of nodes with data cannot take over", () => {
  expect(() => judgeFlip(cluster({ ...aIsDown, b0: null, b1: { has_data: false } }))).toThrow("b lacks a majority");
});

test("asked again, an unfinished flip goes on and not back", () => {
  const halfway = cluster({}, { a: "leaving", b: "primary" });

  expect(halfway.problems).toEqual([expect.stringContaining("The flip to b is not finished")]);
  expect(judgeFlip(halfway)).toMatchObject({ to: "b", method: "lossless" });
  expect(judgeFlip(halfway, "a")).toMatchObject({ to: "a", method: "lossless" });
});

test("an unfinished flip goes on while no primary serves", () => {
  const stuck = { ...cluster({}, { a: "leaving", b: "primary" }), primary: null };

  expect(judgeFlip(stuck)).toMatchObject({ to: "b", method: "lossless" });
  expect(() => judgeFlip({ ...cluster({}), primary: null })).toThrow("No primary serves");
});

test("the secondary site's nodes are no majority", () => {
  expect(cluster({ a0: null, a1: null }).problems[0]).toMatch(/2 of the 3 nodes.* not 1.*howdah site flip/);
});
