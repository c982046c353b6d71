import type { NodeStatus } from "@howdah/contracts";
import { expect, test } from "vitest";
import { describeStatus } from "./status.ts";

function node(index: number, differences: Partial<NodeStatus>): NodeStatus {
  const place = { host: "::1", port: 5000 + index, info_url: "", data_dir: null, locks_dir: null };
  const processes = { agent_pid: null, postgres_pid: null, stopped: false };
  const state = { blocked: false, blocked_reason: null, streaming: false, term: 4, data_term: 4, lag_bytes: null };
  const replication = { mode: "standby", upstream_node_id: "pg-0", lsn: "0/30", has_data: true } as const;
  return { id: `pg-${index}`, index, ...place, ...processes, ...state, ...replication, ...differences };
}

test("shows each node, then each trouble once", () => {
  const nodes = [
    node(0, { mode: "master", blocked: true, blocked_reason: "It lacks a majority." }),
    node(1, { lag_bytes: 1536 }),
    node(2, { mode: "unreachable", term: null, upstream_node_id: null, lsn: null }),
  ];
  const instance = { instance_id: "1", name: "shop", plan: "cluster", state: "provisioned" } as const;
  const describe = (...problems: string[]) =>
    describeStatus({ ...instance, healthy: false, primary: null, problems, nodes });

  expect(describe("pg-2 does not answer.")).toBe(`shop is not healthy (plan cluster, provisioned).

INDEX  NODE  ROLE                     TERM  UPSTREAM  POSITION  LAG      ADDRESS
0      pg-0  primary (blocked)        4     pg-0      0/30      -        [::1]:5000
1      pg-1  standby (not streaming)  4     pg-0      0/30      1.5 KiB  [::1]:5001
2      pg-2  unreachable              -     -         -         -        [::1]:5002

pg-2 does not answer.
Node 0 is blocked. It lacks a majority.`);
  expect(describe("pg-0 is blocked. It lacks a majority.").match(/majority/g)).toHaveLength(1);
});
