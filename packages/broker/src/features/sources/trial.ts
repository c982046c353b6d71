// Every upload is tried before it is kept, so that no change of a source can leave a plan or an instance undeployable.
import { describeError, HowdahError, type Plan } from "@howdah/contracts";
import { assertCanBecome, type Blueprint, decodeText, type InventorySnapshot, type SourceFile } from "@howdah/deployer";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { quote } from "../../input.ts";
import { hasWithdrawnSize } from "../../parameters/sizes.ts";
import { type Instance, inPages, liveInstances } from "../../store/instances.ts";
import { keepingAlive, lockUntilCommit } from "../../store/jobs/lock.ts";
import { prepareDeployment } from "../instances/prepare.ts";
import { blueprintOf, sampleBlueprint } from "../plans/blueprint.ts";

interface Trial {
  /** How things would be. */
  after: InventorySnapshot;
  /** How they are. What fails here in the same way is not the change's fault. Null excuses nothing. */
  before: InventorySnapshot | null;
  plans?: Plan[];
  /** The Director cannot check a manifest that names something it has not been given yet. */
  renderOnly?: boolean;
}

type Attempt = (snapshot: InventorySnapshot, blueprint: Blueprint) => unknown;

const PAGE_SIZE = 1000;

/** Changes take turns, since two that are each fine could clash. */
export function changingSources<T>(db: Knex, change: (trx: Knex.Transaction) => Promise<T>): Promise<T> {
  return db.transaction(async (trx) => {
    await lockUntilCommit(trx, "sources");
    return keepingAlive(trx, change(trx));
  });
}

/** Throws an "invalid" error that names the first plan or instance which the change would break. */
export async function tryOut(
  broker: Pick<Broker, "deployer" | "settings" | "vault">,
  db: Knex,
  trial: Trial,
): Promise<void> {
  const { after, plans = broker.settings.plans, renderOnly } = trial;
  const render: Attempt = (snapshot, blueprint) => snapshot.desiredState(blueprint);
  const prepare: Attempt = (snapshot, blueprint) => prepareDeployment(broker, snapshot, { blueprint, instance: null });
  for (const plan of plans) {
    for (const { major } of after.inventory.postgres) {
      const subject = `plan ${plan.name} on PostgreSQL ${major}`;
      await assertPasses(trial, renderOnly ? render : prepare, sampleBlueprint(plan, major), subject);
    }
  }
  // Their parameters and names can lead where a plan's sample does not.
  for (const plan of plans) {
    for await (const instance of instancesOf(db, plan)) {
      if (hasWithdrawnSize(broker.settings, instance.parameters)) continue;
      const update: Attempt = (snapshot, blueprint) => {
        const desired = snapshot.desiredState(blueprint);
        if (instance.deployed) assertCanBecome(instance.deployed, desired);
      };
      await assertPasses(
        trial,
        update,
        blueprintOf(broker.settings, plan, instance),
        `instance ${quote(instance.name ?? instance.id)}`,
      );
    }
  }
}

/** Text that came as JSON, read as a file would be. */
export function asSourceFile(given: { file?: string | undefined; content: string }, fallback: string): SourceFile {
  const file = given.file ?? fallback;
  return { file, content: decodeText(Buffer.from(given.content), file) };
}

async function assertPasses(trial: Trial, attempt: Attempt, blueprint: Blueprint, subject: string): Promise<void> {
  const problemIn = async (snapshot: InventorySnapshot): Promise<HowdahError | null> => {
    try {
      await attempt(snapshot, blueprint);
      return null;
    } catch (error) {
      if (error instanceof HowdahError && error.kind === "invalid") return error;
      throw error;
    }
  };
  const problem = await problemIn(trial.after);
  if (!problem || (trial.before && (await problemIn(trial.before))?.message === problem.message)) return;
  throw new HowdahError(
    "invalid",
    problem.code,
    `Nothing was changed, as it fails for ${subject}. ${describeError(problem)}`,
  );
}

async function* instancesOf(
  db: Knex,
  plan: Plan,
): AsyncGenerator<Pick<Instance, "deployment" | "id" | "name" | "major" | "parameters" | "deployed">> {
  const query = (): Knex.QueryBuilder =>
    liveInstances(db)
      .where({ plan_id: plan.id })
      .whereIn("state", ["provisioning", "provisioned", "updating", "stopped"])
      .select("deployment", "id", "name", "major", "parameters", "deployed");
  for await (const page of inPages(PAGE_SIZE, query)) yield* page;
}
