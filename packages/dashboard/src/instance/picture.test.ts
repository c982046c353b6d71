import { expect, it } from "vitest";
import { pictureOf } from "./picture.ts";

const usual = { mode: "standby", blocked: false, blocked_reason: null, stopped: false, term: 2, lsn: "0/1" };
const node = (id, facts = {}) => ({ ...usual, id, upstream_node_id: "a", streaming: true, lag_bytes: 0, ...facts });
const gone = (id, facts = {}) => node(id, { mode: "unreachable", blocked: true, upstream_node_id: null, ...facts });

it("puts a blocked primary on top with its reason and its few votes", () => {
  const cutOff = node("a", { mode: "master", blocked: true, blocked_reason: "Only 1 of 3 nodes name it." });
  const { top, others, majority } = pictureOf({
    primary: null,
    nodes: [cutOff, gone("b"), gone("c", { stopped: true })],
  });
  expect(top).toMatchObject({ id: "a", role: { label: "Blocked primary" }, reason: "Only 1 of 3 nodes name it." });
  expect(top.facts).toContainEqual({ name: "Backed by", value: "1 of 3" });
  expect(others.map(({ role }) => role.label)).toEqual(["Unreachable", "Stopped"]);
  expect(majority).toBe(2);
});

it("does not draw a deposed primary, or its follower, as streaming from the new one", () => {
  const nodes = [
    node("a", { mode: "master", term: 1 }),
    node("b", { mode: "master", upstream_node_id: "b" }),
    node("c"),
  ];
  const { top, others } = pictureOf({ primary: "b", nodes });
  expect(top.id).toBe("b");
  expect(others.map(({ role, link }) => [role.label, link.label])).toEqual([
    ["Former primary", "Not streaming"],
    ["Standby", "Not streaming"],
  ]);
});

it("leaves the top empty during an election", () => {
  const nodes = [gone("a"), node("b", { streaming: false }), node("c", { streaming: false })];
  expect(pictureOf({ primary: null, nodes })).toMatchObject({ top: null, others: { length: 3 } });
});

it("draws a secondary site apart, with its lag and without votes", () => {
  const nodes = [node("a", { mode: "master", site: "z1" }), node("r", { site: "z2", site_role: "secondary" })];
  const sites = [{ name: "z2", role: "secondary", lag_bytes: 0, lag_known_at: "2031-01-01T00:00:00Z" }];
  const { top, others, secondary, size } = pictureOf({ primary: "a", nodes, sites });
  expect([others, size]).toEqual([[], 1]);
  expect(top.facts).toContainEqual({ name: "Backed by", value: "1 of 1" });
  expect(secondary).toMatchObject({
    name: "z2",
    lag: expect.stringMatching(/^last known lag 0/),
    nodes: [{ id: "r" }],
  });
});
