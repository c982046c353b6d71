import { expect, test } from "vitest";
import { approveRecovery, judgeRecovery } from "./judge-recovery.ts";

type Node = Parameters<typeof judgeRecovery>[0]["nodes"][number];

function node(id: string, data_term: number | null, lsn: string | null, differences: Partial<Node> = {}): Node {
  const state = { mode: "standby", stopped: false, has_data: true, term: data_term, upstream_node_id: null } as const;
  return { id, data_term, lsn, ...state, ...differences };
}
const empty = (id: string) => node(id, null, null, { has_data: false });
const silent = (id: string) => node(id, null, null, { has_data: null, mode: "unreachable" });
const judge = (nodes: Node[], chosen?: Node) => judgeRecovery({ primary: null, nodes }, chosen);

test("ranks by the term in the data, and then by position as a number", () => {
  const isolated = node("a", 3, "9/0", { mode: "master", term: 9 });
  expect(judge([isolated, node("b", 4, "0/F0"), node("c", 4, "0/100")])).toEqual({
    node: "c",
    risks: [],
    warnings: [],
  });
  expect(judge([node("a", 4, "F/FFFFFFFF"), node("b", 4, "10/0")]).node).toBe("b");
});

test("a tie goes to the last primary, and costs nothing either way", () => {
  const first = node("a", 4, "0/10", { upstream_node_id: "a" });
  expect(judge([first, node("b", 4, "0/10", { mode: "master" })]).node).toBe("b");
  const nodes = [first, node("b", 4, "0/10", { term: 5, upstream_node_id: "c" }), node("c", 4, "0/10")];
  expect(judge(nodes).node).toBe("c");
  expect(judge(nodes, first)).toMatchObject({ node: "a", risks: [] });
});

test("choosing a node that is behind is a risk", () => {
  const behind = node("a", 4, "0/10");
  expect(judge([behind, node("b", 4, "0/20")], behind).risks).toEqual([
    "a (term 4 at 0/10) is behind b (term 4 at 0/20).",
  ]);
});

test("while a primary serves every other node is behind, whatever position was read", () => {
  const standby = node("b", 4, "0/20");
  const cluster = { primary: "a", nodes: [node("a", 4, "0/10", { mode: "master" }), standby] };
  expect(judgeRecovery(cluster)).toMatchObject({ node: "a", risks: [], warnings: [expect.stringMatching(/serving/)] });
  expect(judgeRecovery(cluster, standby).risks).toEqual([expect.stringMatching(/^b is behind a/)]);
});

test("a node that cannot be read is a risk, and an empty one only a warning", () => {
  const stopped = { ...silent("d"), stopped: true };
  const {
    node: proposed,
    risks,
    warnings,
  } = judge([silent("a"), node("b", null, null), node("c", 1, "0/1"), stopped, empty("e")]);
  expect(proposed).toBe("c");
  expect(risks.map((risk) => risk.split(",")[0])).toEqual([
    "a does not answer",
    "b has data but no readable position",
    "d is stopped",
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^e has no data/)]);
});

test("risks need the operator's word, which cannot make up for a lack of data", () => {
  const nodes = [silent("a"), empty("b")];
  expect(() => approveRecovery(judge(nodes, nodes[0]), false)).toThrow(/could lose.*a does not answer/);
  expect(approveRecovery(judge(nodes, nodes[0]), true)).toBe("a");
  expect(() => approveRecovery(judge(nodes), true)).toThrow(/none can be proposed/);
  expect(() => judge(nodes, nodes[1])).toThrow("b has no data.");
});

test("a secondary node is never proposed, but one that is further is a risk", () => {
  const remote = node("r", 4, "0/20", { site_role: "secondary" });
  const nodes = [node("a", 4, "0/10"), remote, { ...silent("s"), site_role: "secondary" as const }];
  expect(judge(nodes)).toMatchObject({ node: "a", risks: [expect.stringContaining("is behind r")] });
  expect(() => judge(nodes, remote)).toThrow("secondary site");
});
