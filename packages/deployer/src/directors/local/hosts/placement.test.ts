import { expect, test } from "vitest";
import { placeNodes } from "./placement.ts";

const need = { memory_mb: 1024, disk_mb: 100 };
const room = (name, zone, changes = {}) => ({
  host: { id: name, name, address: name, ip: name },
  zone,
  collation: "glibc 2.36",
  free: { memory_mb: 4096, disk_mb: 1000 },
  closed: null,
  ...changes,
});
const place = (rooms, zones, changes = {}) =>
  placeNodes(rooms, { need, zones, taken: [], neighbours: [], ...changes }).map(({ name }) => name);

test("spreads over the zones before it looks at free memory", () => {
  const roomy = { free: { memory_mb: 9000, disk_mb: 1000 } };
  const rooms = [room("a", "z1", roomy), room("b", "z1", roomy), room("c", "z2"), room("d", "z3")];
  expect(place(rooms, [null, null, null])).toEqual(["a", "c", "d"]);
});

test("puts a successor in the zone that its predecessor leaves, and never on a host that has a node", () => {
  const rooms = [room("a", "z1"), room("b", "z2"), room("c", "z3"), room("d", "z1"), room("e", "z3")];
  expect(place(rooms, [null], { taken: ["a", "b", "c"], neighbours: ["a", "b"] })).toEqual(["e"]);
});

test("keeps to one collation version where it can, and mixes where it must", () => {
  const rooms = [room("new", "z2", { collation: "glibc 2.41" }), room("a", "z1"), room("b", "z1")];
  expect(place(rooms, [null, null])).toEqual(["a", "b"]);
  expect(place(rooms, [null, null, null])).toEqual(["a", "b", "new"]);
});

test("gives a site the hosts of its zone", () => {
  const rooms = [room("a", "z2"), room("b", "z1"), room("c", "z2")];
  expect(place(rooms, ["z1", "z2", "z2"])).toEqual(["b", "a", "c"]);
  expect(() => place(rooms, ["z1", "z1", "z1", "z2", "z2", "z2"])).toThrow(
    "needs 2 more hosts in zone z1 and 1 more host in zone z2,",
  );
});

test("says how many hosts are missing, and why the others take no node", () => {
  const rooms = [
    room("a", "z1"),
    room("b", "z1", { closed: "is drained" }),
    room("c", "z1", { free: { memory_mb: 1000, disk_mb: 1000 } }),
    room("d", "z1", { free: { memory_mb: 2000, disk_mb: 99 } }),
  ];
  expect(() => place(rooms, [null, null, null])).toThrow(
    "This needs 2 more hosts, since no two nodes of an instance share one. b is drained. " +
      "c has 1000 MB of memory left to give, not 1024. d has 99 MB of disk left to give, not 100.",
  );
});
