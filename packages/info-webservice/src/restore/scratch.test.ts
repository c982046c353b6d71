import { expect, test } from "vitest";
import { withLessMemory } from "./scratch.ts";

test("a copy takes neither the node's buffers nor the limits of a larger source, but room for its prepared transactions", () => {
  const own = {
    shared_buffers: "4GB",
    wal_buffers: "64MB",
    max_pred_locks_per_transaction: 8192,
    max_connections: 200,
  };
  const inData = { max_connections: 5000, max_locks_per_transaction: 8192, max_prepared_transactions: 7 };
  expect(withLessMemory(own, inData)).toMatchObject({
    shared_buffers: "32MB",
    wal_buffers: -1,
    max_pred_locks_per_transaction: 64,
    max_connections: 200,
    max_locks_per_transaction: 64,
    max_prepared_transactions: 7,
  });
});
