// What keeps an acknowledged write safe, and the assertions of it. The protocol is Raft's leader election with PreVote
// (Ongaro's thesis, 3.4, 3.6 and 9.6), with PostgreSQL's synchronous replication as the log.
//
//   term       A number that only rises. A node writes its term and its vote to disk before it tells any other.
//   marker     A row that a new primary commits, naming its term and the voters.
//   position   The term of a node's last marker, and then the end of its WAL.
//   seal       A position that was measured after streaming had stopped, and so cannot change.
//
// 1. One leader per term: a node votes at most once in a term, and a leader has the votes of a majority.
// 2. A node gives a position only under a seal, and votes only for a candidate whose position is at least its own.
// 3. A node without data has no position, and so no vote. The exception is the first deploy, before any app has written.
// 4. A primary admits apps only once a majority has stored its marker, and its commits wait for a majority.
//
// By 4, an acknowledged write is on a majority. By 1 to 3, the next leader is at least as far as one node of that
// majority, so it has the write. Only an operator's recovery or forced flip sets this aside.
import assert from "node:assert/strict";
import { type NodeState, termOf } from "./state.ts";
import type { Task } from "./tasks.ts";

/** Throws, which ends the agent, rather than begin a task that would break an invariant. */
export function assertMayBegin(state: NodeState, task: Task): void {
  const { role, vote, postgres, lineage, settings } = state;
  if (role.kind !== "follower")
    assert.equal(vote?.upstream, settings.self, "A candidate or a leader has its own vote.");
  switch (task.kind) {
    case "promise": {
      assert.ok(task.vote.term >= termOf(state), "A term never goes back.");
      if (task.purpose !== "vote" && task.purpose !== "campaign") return;
      assert.ok(vote !== null && task.vote.term > vote.term, "A node votes at most once in a term.");
      assert.ok(lineage ? postgres?.seal : settings.bootstrapNode !== null, "A vote needs a sealed position.");
      return;
    }
    case "promote":
    case "mark":
      assert.ok(role.kind === "leader" && task.term === termOf(state), "Only the leader of a term writes in it.");
      return;
    case "admit":
      if (task.apps && postgres?.writable) {
        assert.ok(role.kind === "leader" && role.established, "A primary opens only once a majority has its marker.");
      }
      return;
    case "initialize":
      assert.ok(
        !lineage && settings.bootstrapNode === settings.self,
        "Only the first node of a first deploy runs initdb.",
      );
      return;
    case "clone":
    case "rewind":
      assert.equal(task.source.term, termOf(state), "Data is replaced only from the leader of the node's own term.");
      return;
  }
}
