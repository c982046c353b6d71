// The five things that an operator or a developer can ask about an import.
import { setTimeout as sleep } from "node:timers/promises";
import {
  HowdahError,
  type ImportCheck,
  type ImportRequest,
  type ImportSpec,
  type ImportStatus,
} from "@howdah/contracts";
import { authority } from "@howdah/host";
import type { Knex } from "knex";
import type { Broker, InstanceDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { offerOf } from "../../parameters/extensions.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { type Import, imports, insertImport, latestImport, openSpec, runningImports } from "../../store/imports.ts";
import {
  assertReady,
  assertRunning,
  clusterOf,
  type Instance,
  isRunning,
  lockInstance,
} from "../../store/instances.ts";
import { advanceImport, recordProgress } from "./advance.ts";
import { presentImport } from "./describe.ts";
import { assertNotImporting } from "./guards.ts";
import { fingerprintOfWanted, parseSourceUri, type Requester, specOf, type Wanted } from "./source.ts";

type Deps = InstanceDeps & Pick<Broker, "settings">;

/** A status must come also while the cluster has no primary. */
const GLANCE_MS = 1000;
/** Most imports end this soon after apps are let in, and the cutover's answer can then say so. */
const ENDING_MS = 300;
const ENDING_POLL_MS = 30;

export async function checkImport(
  broker: Deps,
  instance: Instance,
  request: ImportRequest,
  requester: Requester,
): Promise<ImportCheck> {
  const event = { deployment: instance.deployment, actor: requester.requestedBy, action: "check-import" };
  return recordingRefusal(broker.db, event, async () => {
    const wanted = wantedBy(request);
    assertRunning(instance);
    return clusterOf(broker, instance).imports.check(await prepare(broker, instance, wanted, requester));
  });
}

/** A repeated request gives the import that runs. */
export async function startImport(
  broker: Deps,
  seen: Instance,
  request: ImportRequest,
  requester: Requester,
): Promise<ImportStatus> {
  const { db } = broker;
  const { deployment } = seen;
  const event = { deployment, actor: requester.requestedBy, action: "import" };
  const row = await recordingRefusal(db, event, async () => {
    const wanted = wantedBy(request);
    const fingerprint = fingerprintOfWanted(deployment, wanted);
    const findRepeated = async (trx: Knex, instance: Instance): Promise<Import | undefined> => {
      const same = await runningImports(trx).where({ deployment, fingerprint, cancelled_by: null }).first();
      if (same) return same;
      assertReady(instance);
      return void (await assertNotImporting(trx, instance, "take another"));
    };
    const repeated = await findRepeated(db, seen);
    if (repeated) return repeated;
    const spec = await prepare(broker, seen, wanted, requester);
    assertNothingBlocks(await clusterOf(broker, seen).imports.check(spec));
    return db.transaction(async (trx) => {
      const rival = await findRepeated(trx, await lockInstance(trx, seen));
      if (rival) return rival;
      const source = `${authority(spec.source.host, spec.source.port)}/${spec.source.database}`;
      const detail = `${spec.online ? "Online" : "Offline"}, from ${quote(source)}.`;
      await recordEvent(trx, { ...event, outcome: "accepted", detail });
      return insertImport(trx, broker.vault, { deployment, source, fingerprint, requested_by: event.actor }, spec);
    });
  });
  return glanceAt(broker, seen, row);
}

/** Null if the instance has had none. */
export async function importOf(broker: InstanceDeps, instance: Instance): Promise<ImportStatus | null> {
  const row = await latestImport(broker.db, instance.deployment);
  return row ? glanceAt(broker, instance, row) : null;
}

export async function requireImport(broker: InstanceDeps, instance: Instance): Promise<ImportStatus> {
  return glanceAt(broker, instance, await requireRow(broker.db, instance));
}

/** Apps are down while this runs, so it goes straight to the primary and waits for no worker. */
export async function cutOver(broker: InstanceDeps, instance: Instance, actor: string): Promise<ImportStatus> {
  const { db } = broker;
  const event = { deployment: instance.deployment, actor, action: "cutover" };
  return recordingRefusal(db, event, async () => {
    const seen = await requireRow(db, instance);
    if (!seen.online) throw refusal("The import is not online, so it needs no cutover.", "It ends by itself.");
    if (seen.state === "succeeded") return presentImport(seen);
    if (seen.state !== "in progress" || seen.cancelled_by) {
      throw refusal(seen.outcome ?? "The import is being cancelled.", "There is nothing to cut over. Start another.");
    }
    const cluster = clusterOf(broker, instance);
    const { id } = seen;
    const progress = await cluster.imports.cutover({
      id,
      source: openSpec(broker.vault, seen).source,
    });
    const cut_over_at = seen.cut_over_at ?? new Date();
    await db.transaction(async (trx) => {
      if ((await imports(trx).where({ id, cut_over_at: null }).update({ cut_over_at })) === 0) return;
      await recordEvent(trx, {
        ...event,
        outcome: "succeeded",
        detail: "The instance has every change, and apps can write.",
      });
    });
    let row = await recordProgress(broker, { ...seen, cut_over_at }, progress);
    for (const until = performance.now() + ENDING_MS; !row.finished_at && performance.now() < until; ) {
      await sleep(ENDING_POLL_MS);
      row = await advanceBriefly(broker, instance, row, ENDING_MS);
    }
    return presentImport(row);
  });
}

/** Only stores the wish, so it is accepted without a primary too. On an import that has ended, it ends the warning. */
export async function cancelImport(broker: InstanceDeps, seen: Instance, actor: string): Promise<ImportStatus> {
  const event = { deployment: seen.deployment, actor, action: "cancel-import" };
  const row = await recordingRefusal(broker.db, event, () =>
    broker.db.transaction(async (trx) => {
      const instance = await lockInstance(trx, seen);
      const latest = await requireRow(trx, instance);
      const { id, state, cut_over_at, left_on_source, cancelled_by, progress } = latest;
      const isOpenToApps =
        state === "succeeded" || (state === "in progress" && (cut_over_at || progress?.phase === "finishing"));
      if (isOpenToApps && !left_on_source) {
        throw refusal(
          "The import is complete, and apps may have written since.",
          "To start over, create another instance.",
        );
      }
      if (state === "in progress") assertRunning(instance);
      await imports(trx)
        .where({ id })
        .update({ cancelled_by: cancelled_by ?? actor, left_on_source: false });
      if (state === "in progress" && !cancelled_by) await recordEvent(trx, { ...event, outcome: "accepted" });
      return { ...latest, cancelled_by: cancelled_by ?? actor };
    }),
  );
  return presentImport(row);
}

function wantedBy({ source_uri, ca, ...choices }: ImportRequest): Wanted {
  return { ...choices, login: parseSourceUri(source_uri, ca) };
}

async function prepare(broker: Deps, instance: Instance, wanted: Wanted, requester: Requester): Promise<ImportSpec> {
  const { settings, deployer } = broker;
  return specOf(settings, offerOf(settings, await deployer.director.catalog.inventory()), instance, wanted, requester);
}

function assertNothingBlocks({ findings }: ImportCheck): void {
  const blocking = findings.filter(({ severity }) => severity === "blocking");
  if (blocking.length === 0) return;
  const causes = blocking.map(({ message, cure }) => `${message} ${cure}`).join(" ");
  throw new HowdahError("refused", "ImportBlocked", `Nothing was imported. ${causes}`);
}

/** A cancel takes long, and a create drives its own copy, so both are left to the workers. */
async function glanceAt(broker: InstanceDeps, instance: Instance, row: Import): Promise<ImportStatus> {
  const isLive = row.state === "in progress" && !row.cancelled_by && isRunning(instance);
  return presentImport(isLive ? await advanceBriefly(broker, instance, row, GLANCE_MS) : row);
}

/** Gives the row as it is if the primary is slow to answer. */
function advanceBriefly(broker: InstanceDeps, instance: Instance, row: Import, limitMs: number): Promise<Import> {
  const signal = AbortSignal.timeout(limitMs);
  const advanced = advanceImport(broker, clusterOf(broker, instance), row, signal).catch((error: unknown) =>
    signal.aborted ? row : Promise.reject(error),
  );
  // The search for a primary does not heed the signal.
  return Promise.race([advanced, sleep(limitMs, row, { ref: false })]);
}

async function requireRow(db: Knex, { deployment, id, name }: Instance): Promise<Import> {
  const row = await latestImport(db, deployment);
  if (row) return row;
  throw new HowdahError("not-found", "NoImport", `Instance ${quote(name ?? id)} has had no import.`, {
    hint: 'Start one on its dashboard, or with "howdah import start".',
  });
}

function refusal(message: string, hint: string): HowdahError {
  return new HowdahError("refused", "ImportRefused", message, { hint });
}
