import { describe, expect, test } from "vitest";
import { judgeSlots } from "./registry.ts";
import { judgeCommand, judgeStartup } from "./rules.ts";
import { MessageScanner, parseStartup, queryMessage, renderStartup } from "./wire.ts";

test("the scanner drops whole messages, wherever the stream is cut", () => {
  const typed = (type, text) => queryMessage(text).fill(type, 0, 1);
  const messages = [typed("D", "row"), typed("S", "dropped"), typed("Z", ""), typed("S", "x"), typed("D", "ZZZZZZZ")];
  const stream = Buffer.concat(messages);
  for (let size = 1; size <= stream.length; size++) {
    const [scanner, kept] = [new MessageScanner(), []];
    for (let at = 0; at < stream.length; at += size)
      kept.push(...scanner.scan(stream.subarray(at, at + size), (type) => type !== "S"));
    expect(Buffer.concat(kept)).toEqual(Buffer.concat([messages[0], messages[2], messages[4]]));
  }
});

test("a startup message is judged by the values that PostgreSQL would take, and passed on without the others", () => {
  const packet = (...words) => parseStartup(Buffer.from(`\0\0\0\0\0\x03\0\0${words.join("\0")}\0\0`, "latin1"));
  expect(() => judgeStartup(packet("user", "binding_a", "user", "postgres"))).toThrow("only for bindings");
  for (const value of ["true", "on", "1", "t", "Database"])
    expect(() => judgeStartup(packet("user", "binding_a", "replication", value))).toThrow("no physical");

  const words = ["user", "postgres", "user", "binding_a", "replication", "database", "application_name", "pg0'\\"];
  const sent = renderStartup(judgeStartup(packet(...words)).startup).toString("latin1", 8);
  expect(sent).toBe(
    "user\0binding_a\0replication\0database\0application_name\0consumer: pg0??\0options\0-cwal_sender_timeout=60s\0\0",
  );
});

test.each([
  ["CREATE_REPLICATION_SLOT \"sub\" LOGICAL pgoutput (SNAPSHOT 'nothing')", "create"],
  ['CREATE_REPLICATION_SLOT "sub" TEMPORARY LOGICAL "test_decoding" NOEXPORT_SNAPSHOT', "create"],
  ['CREATE_REPLICATION_SLOT "sub"  LOGICAL pgoutput', "create"],
  ["START_REPLICATION SLOT SUB LOGICAL 0/0 (\"proto_version\" '1')", "start"],
  ["DROP_REPLICATION_SLOT sub;", "change"],
])("%s is allowed", (text, kind) => {
  expect(judgeCommand(text)).toEqual({ kind, slot: "sub" });
});

test.each([
  "\vBASE_BACKUP",
  "BASE_BACKUP(WAL)",
  "UPLOAD_MANIFEST",
  "START_REPLICATION SLOT LOGICAL 0/0",
  "START_REPLICATION SLOT a PHYSICAL 0/0 LOGICAL",
  'CREATE_REPLICATION_SLOT a LOGICAL "pgoutput""x"',
  "CREATE_REPLICATION_SLOT a LOGICAL pgoutput$x",
  "ALTER_REPLICATION_SLOT howdah_1_a (FAILOVER)",
])("%j is refused", (text) => {
  expect(() => judgeCommand(text)).toThrow();
});

describe("the registry", () => {
  const entry = { name: "a", database: "app", plugin: "pgoutput", lost: null };
  const lost = { ...entry, lost: { at: "then", cause: "First cause." } };
  const slot = { ...entry, is_invalid: false, restart_lsn: 900e6 };
  const placeholder = { name: "a", plugin: null };
  const usual = { now: "now", takeover: null, lsn: 1000e6, limitBytes: 200e6, isVolumeFull: false };
  const takeover = { takeover: { causeIfMissing: "Missing.", trustsCopies: true } };
  const distrust = { takeover: { causeIfMissing: "Forced.", trustsCopies: false } };

  test.each([
    ["takes up a new slot", [], [slot], {}, [null]],
    ["forgets one that a user has dropped", [entry], [], {}, []],
    ["forgets a lost one whose placeholder was dropped", [lost], [], {}, []],
    ["takes up one that was made in a lost one's place", [lost], [slot], {}, [null]],
    ["keeps the first cause", [lost], [placeholder], {}, ["First cause."]],
    ["keeps a copy at a takeover", [entry], [slot], takeover, [null]],
    ["loses one that is missing at a takeover", [entry], [], takeover, ["Missing."]],
    ["does not revive a lost one from an old copy", [lost], [slot], takeover, ["First cause."]],
    ["loses a copy that cannot be trusted", [entry], [slot], distrust, ["Forced."]],
    ["loses an invalid one", [entry], [{ ...slot, is_invalid: true }], {}, [expect.stringContaining("removed")]],
    ["loses one past the limit", [entry], [slot], { limitBytes: 99e6 }, [expect.stringContaining("behind")]],
    [
      "loses one that holds WAL on a full volume",
      [entry],
      [slot],
      { isVolumeFull: true },
      [expect.stringContaining("full")],
    ],
    ["spares one that holds little there", [entry], [slot], { isVolumeFull: true, lsn: 901e6 }, [null]],
  ])("%s", (_, listed, found, circumstances, causes) => {
    expect(judgeSlots(listed, found, { ...usual, ...circumstances }).map((each) => each.lost?.cause ?? null)).toEqual(
      causes,
    );
  });
});
