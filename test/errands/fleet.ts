import { dirname } from "node:path";
import pg from "pg";
import { expect } from "vitest";
import { platformFor } from "../broker/platform.ts";
import { controlUrl, createHowdah, eventually } from "../harness/index.ts";

export type Fleet = Awaited<ReturnType<typeof createFleet>>;

const CONFIG = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config";
const DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
const DAY_MS = 86_400_000;

/** Instances of one node, which a changed ops file outdates. Nothing runs until `up`. */
export async function createFleet() {
  const howdah = await createHowdah();
  const setInPlan = (name, value) =>
    howdah.writeFile("templates/ops/all.yml", `- { type: replace, path: "${CONFIG}/${name}?", value: ${value} }\n`);
  let cost = 2;
  const folder = dirname(dirname(await setInPlan("random_page_cost", cost)));
  const plan = { id: "single-id", name: "single", description: "-", template: "postgresql-single" };

  async function admin(method, path, body?) {
    const answer = await howdah.admin(method, `/admin${path}`, { body });
    expect(answer.status, answer.body.description).toBeLessThan(300);
    return answer.body;
  }
  const read = ({ id }) => admin("GET", `/errands/runs/${id}`);
  const until = (run, what, holds) =>
    eventually(`the run to ${what}`, async () => {
      const seen = await read(run);
      return holds(seen) && seen;
    });

  const fleet = {
    howdah,
    admin,
    read,
    until,
    setInPlan,
    up: (maintenance = {}) =>
      howdah.up({
        config: {
          template_dirs: [folder],
          plans: [{ ...plan, ops_files: ["all.yml"] }],
          maintenance: { allow_blocking: true, ...maintenance },
        },
      }),
    /** By a change that needs only a reload. */
    outdateAll: () => setInPlan("random_page_cost", ++cost),
    outdated: async () => (await admin("GET", "/drift")).map(({ instance_id }) => instance_id).sort(),
    maintain: (id, change) => admin("PATCH", `/instances/${id}/maintenance`, change),
    events: async (id) => JSON.parse((await howdah.succeed("events", id, "--json")).stdout),
    start: (options = {}, errand = "deployment-updater") => admin("POST", `/errands/${errand}`, options),
    ended: (run) => until(run, "end", ({ state }) => state !== "in progress"),
    run: async (options = {}) => fleet.ended(await fleet.start(options)),

    /** In this order, which is the order of their age. */
    async create(orgs: Record<string, string>) {
      const platform = await platformFor(howdah);
      const accepted = [];
      for (const [id, org] of Object.entries(orgs)) {
        const context = { platform: "cloudfoundry", instance_name: id, organization_name: org };
        accepted.push([id, await platform.provision(id, { context })]);
      }
      for (const [id, answer] of accepted) await platform.succeed(id, answer);
    },

    /** Keeps the updates of errands, or else those of developers, from ending. Gives the function that lets them. */
    async hold(whose: "errands" | "developers") {
      const client = new pg.Client(await controlUrl(howdah)).on("error", () => {});
      await client.connect();
      await client.query(`
        select pg_advisory_lock(4);
        create or replace function hold_update() returns trigger language plpgsql as
          'begin perform pg_advisory_xact_lock_shared(4); return new; end'`);
      await client.query(`
        create or replace trigger hold_update before update of attempt on operations for each row
          when (new.type = 'update' and new.run_by_caller = ${whose === "errands"}) execute function hold_update()`);
      return () => client.end();
    },
  };
  return fleet;
}

/** A window of two days that opens at midnight, UTC, so many days from today. */
export function windowIn(days: number) {
  const opens = new Date((Math.floor(Date.now() / DAY_MS) + days) * DAY_MS);
  const window = { days: [DAYS[opens.getUTCDay()]], start: "00:00", duration_minutes: 2880, time_zone: "UTC" };
  return { window, at: opens.toISOString() };
}

/** Such as `{ a: "updated", b: "pending" }`. */
export function statesOf(run) {
  return Object.fromEntries(run.instances.map(({ id, state }) => [id, state]));
}
