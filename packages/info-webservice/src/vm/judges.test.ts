import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { electionSettings } from "../config.ts";
import { initialState } from "../election/index.ts";
import { judgeDrain, purposeOf } from "./judge-drain.ts";
import { judgeStart } from "./judge-start.ts";
import { Membership } from "./membership.ts";

/** One letter for each node: Primary, Streaming, Lagging, Idle with data, Empty, or "-" for no answer. */
function viewOf(self, picture, { voters = undefined, changes = {} } = {}) {
  const ids = [...picture].map((_, index) => `pg${index}`);
  const streaming = ids.filter((_, index) => "SL".includes(picture[index]));
  const statusOf = (kind, id) => ({
    id,
    mode: kind === "P" ? "master" : "standby",
    blocked: "IE".includes(kind),
    streaming: streaming.includes(id),
    has_data: kind !== "E",
    term: kind === "E" ? null : 4,
    lsn: kind === "E" ? null : "0/1",
    failure: null,
    activity: "Busy.",
    members: ids.map((member) => ({ id: member, voter: true })),
    voters: kind === "P" ? (voters ?? ids) : null,
    standbys: streaming.map((standby) => ({ id: standby, caught_up: picture[ids.indexOf(standby)] === "S" })),
    ...changes[id],
  });
  const nodes = new Map(ids.map((id, index) => [id, picture[index] === "-" ? null : statusOf(picture[index], id)]));
  return { self: `pg${self}`, founder: "pg0", nodes };
}

describe("post-start", () => {
  const judge = (view, mustVote = false) => judgeStart(view, { mustVote }).step;

  test.each([
    ["the first node of a first deploy", 0, "E--", "done"],
    ["the last node of a first deploy", 2, "EEE", "wait"],
    ["a single node before its initdb", 0, "E", "wait"],
    ["a new node while another is not there yet", 3, "PSSE-", "done"],
    ["the first node of a cold start", 1, "-I-", "done"],
    ["the node that completes a majority", 1, "II-", "wait"],
    ["a standby that does not stream, although another node is down", 1, "PISS-", "wait"],
    ["a standby that streams", 1, "PS-", "done"],
    ["an agent that does not answer", 1, "P-S", "wait"],
  ])("%s", (_, self, picture, step) => expect(judge(viewOf(self, picture))).toBe(step));

  test("lets a new node through while an old one has not heard of it", () => {
    expect(judge(viewOf(2, "PSE", { changes: { pg1: { members: [] } } }))).toBe("done");
  });

  test("waits neither on a node that is held, nor for one", () => {
    const held = { held: true, lsn: null };
    expect(judge(viewOf(0, "ISS", { changes: { pg0: held } }))).toBe("done");
    expect(judge(viewOf(0, "III", { changes: { pg1: held, pg2: held } }))).toBe("done");
  });

  test("waits for PostgreSQL even without a majority, and fails once it is hopeless", () => {
    const failing = (count) => ({ changes: { pg0: { lsn: null, failure: { task: "start", cause: "No.", count } } } });
    expect([1, 3].map((count) => judge(viewOf(0, "I--", failing(count))))).toEqual(["wait", "fail"]);
  });

  test("only post-deploy waits for the vote", () => {
    const view = viewOf(1, "PSS", { voters: ["pg0"] });
    expect([judge(view), judge(view, true)]).toEqual(["done", "wait"]);
    const secondary = { pg1: { members: [{ id: "pg1", voter: false }] } };
    expect(judge(viewOf(1, "PSS", { voters: ["pg0"], changes: secondary }), true)).toBe("done");
  });
});

describe("drain", () => {
  test.each([
    ["update", 1, "PSS", "go"],
    ["update", 1, "PS-", "wait"],
    ["update", 1, "PSI", "wait"],
    ["update", 2, "PSI", "go"],
    ["update", 2, "PS-", "go"],
    ["update", 0, "PSS", "hand-over"],
    ["update", 0, "PSL", "wait"],
    ["update", 1, "PSSS-", "go"],
    ["update", 1, "PSS--", "wait"],
    ["update", 0, "P", "go"],
    ["update", 0, "I--", "go"],
    ["stop", 1, "PS-", "go"],
    ["stop", 0, "PS-", "hand-over"],
    ["stop", 0, "PLL", "go"],
    ["stop", 0, "PSS", "hand-over"],
    ["leave", 2, "PSS", "wait"],
    ["leave", 2, "I-I", "wait"],
    ["leave", 0, "P", "refuse"],
    ["leave", 0, "-", "refuse"],
  ])("%s of node %i in %s: %s", (purpose, self, picture, step) => {
    expect(judgeDrain(viewOf(self, picture), purpose, 0).step).toBe(step);
  });

  test("counts the voters, not the manifest's nodes", () => {
    expect(judgeDrain(viewOf(1, "PSS--", { voters: ["pg0", "pg1", "pg2"] }), "update", 0).step).toBe("go");
    expect(judgeDrain(viewOf(0, "P--", { voters: ["pg0"] }), "update", 0).step).toBe("go");
    expect(judgeDrain(viewOf(2, "PSS", { voters: ["pg0", "pg1"] }), "leave", 0).step).toBe("go");
  });

  test("waits out an election, but not a cluster that stays broken", () => {
    expect([0, 60_000].map((ms) => judgeDrain(viewOf(0, "III"), "update", ms).step)).toEqual(["wait", "go"]);
  });

  test("hands over to the node that was updated first", () => {
    expect(judgeDrain(viewOf(1, "SPS"), "update", 0)).toMatchObject({ to: "pg0" });
  });

  test.each([
    ["a pause", { paused: true, priorities: {} }, { step: "go" }],
    ["no other node that may serve", { priorities: { pg0: 0, pg1: 1, pg2: 0 } }, { step: "go" }],
    ["a founder of priority 0", { priorities: { pg0: 0, pg1: 1, pg2: 1 } }, { step: "hand-over", to: null }],
  ])("a primary minds %s", (_, policy, verdict) => {
    expect(judgeDrain(viewOf(1, "SPS", { changes: { pg1: { policy } } }), "update", 0)).toMatchObject(verdict);
  });

  test("tells a stop from a new VM, a new disk and a deletion", () => {
    const disk = (size) => JSON.stringify({ persistent_disk: size });
    const kept = { BOSH_VM_NEXT_STATE: "keep", BOSH_JOB_STATE: disk(10), BOSH_JOB_NEXT_STATE: disk(10) };
    const purpose = (changes) => purposeOf("job_shutdown", { ...kept, ...changes });
    expect(purpose({})).toBe("stop");
    expect(purposeOf("job_changed", kept)).toBe("update");
    expect(purposeOf("job_shutdown", {})).toBe("update");
    expect(purpose({ BOSH_VM_NEXT_STATE: "delete" })).toBe("update");
    expect(purpose({ BOSH_JOB_NEXT_STATE: disk(20) })).toBe("update");
    expect(purpose({ BOSH_INSTANCE_NEXT_STATE: "delete" })).toBe("leave");
    expect(purpose({ BOSH_INSTANCE_NEXT_STATE: "delete", BOSH_DEPLOYMENT_NEXT_STATE: "delete" })).toBe("delete-all");
  });
});

describe("membership", () => {
  async function configOf(node_id) {
    const locks_dir = await mkdtemp(join(tmpdir(), "howdah-locks-"));
    onTestFinished(() => rm(locks_dir, { recursive: true }));
    const members = ["pg0", "pg1", "pg2"].map((id) => ({ id, voter: true }));
    const pg_guard = { lease_ms: 2, silence_ms: 3, stall_ms: 9, priorities: [] };
    const properties = { "postgresql-info-webservice": { pg_guard } };
    return { node_id, locks_dir, members, properties, founder_id: "pg0", bootstrap_node_id: null };
  }

  async function settingsOf(config, dataTerms = {}) {
    const peers = Object.entries(dataTerms).map(([id, dataTerm]) => [id, { heardAtMs: 0, report: { dataTerm } }]);
    const state = { ...initialState(electionSettings(config), { atMs: 0 }, {}), peers: Object.fromEntries(peers) };
    return (await Membership.open(config)).review(config, state, 0) ?? state.settings;
  }

  test.each([
    ["pg0", { pg1: null, pg2: null }, "pg0"],
    ["pg1", { pg0: 0, pg2: null }, "pg0"],
    ["pg0", { pg1: null }, null],
    ["pg0", { pg1: null, pg2: 3 }, null],
    ["pg1", { pg0: 1, pg2: null }, null],
  ])("%s, hearing of the data terms %j, lets %s found the cluster", async (self, dataTerms, founder) => {
    expect((await settingsOf(await configOf(self), dataTerms)).bootstrapNode).toBe(founder);
  });

  test("the election keeps knowing each node's site", async () => {
    const config = await configOf("pg0");
    const members = config.members.map((member, index) => ({ ...member, site: `z${index}`, secondary: index > 1 }));
    expect((await settingsOf({ ...config, members })).members).toEqual(members);
  });

  test("a departure outlasts a restart, and is forgotten once the node has left the manifest", async () => {
    const config = await configOf("pg0");
    await (await Membership.open(config)).announce({ id: "pg2", leaving: true });
    expect((await settingsOf(config)).members[2]).toMatchObject({ id: "pg2", voter: false });
    await Membership.open({ ...config, members: config.members.slice(0, 1) });
    expect((await settingsOf(config)).members[2]).toMatchObject({ id: "pg2", voter: true });
  });
});
