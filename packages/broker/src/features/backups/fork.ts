// A create with `restore_from`.
import { HowdahError, type RestorePoint, zonedTime } from "@howdah/contracts";
import type { ArchiveKey, Deployer, TaskContext } from "@howdah/deployer";
import type { Knex } from "knex";
import type { ArchiveDeps, BackupDeps, Broker } from "../../broker.ts";
import { quote } from "../../input.ts";
import type { ParameterChanges } from "../../parameters/schema.ts";
import { doneBackups } from "../../store/backups.ts";
import { recordEvent } from "../../store/events.ts";
import { type Instance, instances, readInstance } from "../../store/instances.ts";
import { operations, type RestoreOrder } from "../../store/operations.ts";
import { assertNotDuringImport, assertNotImporting } from "../imports/guards.ts";
import { describePoint } from "../operations/describe.ts";
import { flushArchive } from "./flush.ts";
import { assertForkFits } from "./fork-size.ts";
import { forkHint } from "./majors.ts";
import { assertInRange, rangeOf } from "./range.ts";
import { assertBackupsOn, keyOf } from "./repository.ts";

/** The instance to be made, and who asks for it. */
interface ForkRequest {
  id: string;
  organizationGuid: string | null;
  spaceGuid: string | null;
  requestedBy: string;
}

interface Fork {
  major: number;
  /** The source's. */
  parameters: Instance["parameters"];
  /** Keeps the source's backups from expiring. It comes before the fleet's lock, as an update takes the two. */
  hold(trx: Knex.Transaction): Promise<void>;
  /** Judges the source once more, while it is held. */
  order(trx: Knex.Transaction): Promise<RestoreOrder>;
}

/** A later attempt may find the archive whole, and yet keep the data of an earlier one. So what was missing is stored. */
type ForkOrder = RestoreOrder & { shortfall?: string };

/** Null when the create is no fork. */
export async function planFork(
  broker: BackupDeps & Pick<Broker, "settings">,
  request: ForkRequest,
  changes: ParameterChanges,
): Promise<Fork | null> {
  const { restore_from: from, version } = changes;
  if (!from) return null;
  assertBackupsOn(broker);
  const source = await findSource(broker.db, request, from.instance_id);
  const { deployment } = source;
  const major = Number(version ?? source.major);
  const isFormer = major !== source.major;
  await assertHasMajor(broker.db, source, major);
  // What the source was before an upgrade has no nodes, and its archive has ended.
  const origin: Instance = isFormer
    ? { ...source, major, state: source.state === "deleted" ? "deleted" : "stopped" }
    : source;
  const range = from.time || isFormer ? await rangeOf(broker, origin) : null;
  const time = from.time ? zonedTime.parse(from.time) : (range?.end_time ?? null);
  await assertForkFits(broker, origin, changes, time);
  return {
    major,
    parameters: source.parameters,
    hold: async (trx) => void (await instances(trx).where({ deployment }).forShare().first("deployment")),
    async order(trx) {
      await assertNotImporting(trx, source, "be forked");
      const newest = await doneBackups(trx, deployment, major).first();
      if (!newest && source.state === "deleted") {
        throw badSource("The source is deleted, and has no backup left.", "Choose another.");
      }
      if (!newest) throw badSource("The source has no backup yet.", "Back it up, and try again.");
      if (time) await assertInRange(trx, origin, range, time);
      const isArchived = !isFormer && source.parameters.continuous_archiving !== "disabled";
      const latest = isArchived
        ? { point: { latest: true as const } }
        : { point: { label: newest.label }, backupId: newest.id };
      const order = { source: deployment, ...(time ? { point: { time } } : latest) };
      await assertNotDuringImport(trx, order);
      const detail = `Into instance ${quote(request.id)}, as of ${describePoint(order)}.`;
      await recordEvent(trx, { deployment, actor: request.requestedBy, action: "fork", outcome: "accepted", detail });
      return order;
    },
  };
}

async function assertHasMajor(db: Knex, source: Instance, major: number): Promise<void> {
  const held = await doneBackups(db, source.deployment).pluck("major");
  if (held.includes(major)) return;
  if (major !== source.major) {
    const message = `The source runs PostgreSQL ${source.major}, and has no backup of ${major} to fork from.`;
    throw badSource(message, "Leave version out.");
  }
  const [former] = held;
  if (former) throw badSource(`The source has no backup since its upgrade to ${major}.`, forkHint(source, former));
}

/** What the worker adds to the create's deploy, and to its outcome. */
export async function prepareFork(
  broker: ArchiveDeps,
  order: ForkOrder,
  task: TaskContext,
): Promise<{ restoreFrom: { source: ArchiveKey; point: RestorePoint }; remark: string }> {
  assertBackupsOn(broker);
  const instance = await readInstance(broker.db, order.source);
  const source = await keyOf(broker, instance);
  if (!source) throw new HowdahError("failed", "BackupMissing", "The source's backups are gone.");
  const { point } = order;
  const isFlushed = "label" in point || (await flushArchive(broker, instance, task));
  // A time that the archive does not reach is refused by the node.
  const shortfall =
    "latest" in point ? ((await shortfallOf(broker.deployer, source, isFlushed)) ?? order.shortfall) : undefined;
  if (shortfall) {
    const restore: ForkOrder = { ...order, shortfall };
    await operations(broker.db).where({ id: task.contextId }).update({ restore });
  }
  const origin = `It has the data of ${quote(instance.name ?? instance.id)} as of ${describePoint(order)}.`;
  return { restoreFrom: { source, point }, remark: shortfall ? `${origin} ${shortfall}` : origin };
}

async function shortfallOf(deployer: Deployer, source: ArchiveKey, isFlushed: boolean): Promise<string | null> {
  const end = await deployer.archive(source).breaksOffAt();
  if (end) return `That archive has a gap, so what the source wrote after ${end} is missing.`;
  return isFlushed ? null : "The source's latest writes could not be archived, and may be missing.";
}

/** Only the requester's own space is searched, so another's instance looks like one that never was. */
async function findSource(db: Knex, request: ForkRequest, wanted: string): Promise<Instance> {
  const source = await instances(db)
    .where({ organization_guid: request.organizationGuid, space_guid: request.spaceGuid })
    .where((either) => either.where({ id: wanted }).orWhere({ name: wanted }))
    .orderByRaw("id = ? desc, state = 'deleted', created_at desc", [wanted])
    .first();
  if (source) return source;
  const hint = "restore_from must name an instance of the same organization and space.";
  throw badSource(`There is no instance ${quote(wanted)} here to restore from.`, hint);
}

function badSource(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadRestoreSource", message, { hint });
}
