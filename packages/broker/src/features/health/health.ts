// The one judgement of an instance's health. Status, the fleet, the dashboard, metrics and notifications all use it.
import { type ClusterStatus, describeError } from "@howdah/contracts";
import type { AppsAddress, ProbeVerdict } from "@howdah/deployer";
import { authority } from "@howdah/host";
import type { ArchiveDeps, Broker } from "../../broker.ts";
import { quote } from "../../input.ts";
import { backups } from "../../store/backups.ts";
import { bindings, passwordPlace } from "../../store/bindings.ts";
import { clusterOf, type Instance } from "../../store/instances.ts";
import { importWarnings } from "../imports/describe.ts";
import { type ProbeFailure, probe } from "./probe.ts";

export interface HealthOptions {
  /** A node that has not answered after this long shows as unreachable. */
  timeoutMs?: number;
  /** For a page that refreshes itself: a login that has succeeded this recently is not repeated. */
  reuseLoginMs?: number;
}

interface Attempt {
  failure: ProbeFailure | null;
  /** The ids of the bindings whose password was refused. */
  refused: string[];
}

const BINDINGS_TRIED = 3;
const REMEMBERED_MS = 10_000;

/** By deployment, the probe that is under way or has just passed. */
const probes = new Map<string, { verdict: Promise<ProbeVerdict>; passedAtMs: number | null }>();

/** For an instance that runs. */
export async function checkInstance(
  broker: ArchiveDeps,
  instance: Instance,
  { timeoutMs, reuseLoginMs = 0 }: HealthOptions = {},
): Promise<ClusterStatus> {
  const [status, ...warnings] = await Promise.all([
    clusterOf(broker, instance).status(timeoutMs, (address) => shareProbe(broker, instance, address, reuseLoginMs)),
    backupWarnings(broker, instance),
    importWarnings(broker.db, instance.deployment),
  ]);
  return { ...status, warnings: [...(status.warnings ?? []), ...warnings.flat()] };
}

/** However many ask at once, a broker takes only one of the instance's connections. */
function shareProbe(
  broker: Pick<Broker, "db" | "vault">,
  instance: Instance,
  address: AppsAddress,
  reuseMs: number,
): Promise<ProbeVerdict> {
  const { deployment } = instance;
  const latest = probes.get(deployment);
  if (latest && (latest.passedAtMs === null || performance.now() - latest.passedAtMs < reuseMs)) return latest.verdict;
  const current = { verdict: probeUri(broker, instance, address), passedAtMs: null as number | null };
  const forget = (): void => void (probes.get(deployment) === current && probes.delete(deployment));
  probes.set(deployment, current);
  current.verdict.then(({ problem }) => {
    if (problem) return forget();
    current.passedAtMs = performance.now();
    setTimeout(forget, REMEMBERED_MS).unref();
  }, forget);
  return current.verdict;
}

async function probeUri(
  broker: Pick<Broker, "db" | "vault">,
  instance: Instance,
  address: AppsAddress,
): Promise<ProbeVerdict> {
  const first = await tryBindings(broker, instance, address);
  // An unbind or a switchover may have cut the first attempt off.
  const isInDoubt = first.refused.length > 0 || first.failure?.kind === "other";
  const { failure, refused } = isInDoubt ? await tryBindings(broker, instance, address) : first;
  const refusals = refused.map(
    (id) => `The password in the uri of binding ${quote(id)} is refused. If an app has changed it, bind again.`,
  );
  if (!failure) return { problem: null, warnings: refusals };
  const cause = failure.kind === "password" ? refusals.join(" ") : failure.cause;
  return { problem: `Apps cannot connect at ${authority(address.host, address.port)}. ${cause}`, warnings: [] };
}

/** The newest binding speaks for all, unless its password is refused: an app can change its own. */
async function tryBindings(
  { db, vault }: Pick<Broker, "db" | "vault">,
  { deployment }: Instance,
  address: AppsAddress,
): Promise<Attempt> {
  const newest = await bindings(db)
    .where({ deployment, state: "ready" })
    .whereRaw("coalesce(parameters ->> 'database', ?) = ?", [address.database, address.database])
    // These have an address of their own.
    .whereRaw(`not parameters @> '{"role_privileges": ["REPLICATION"]}'`)
    .orderBy("created_at", "desc")
    .limit(BINDINGS_TRIED);
  const attempt: Attempt = { failure: newest.length === 0 ? await probe(address, null) : null, refused: [] };
  for (const binding of newest) {
    const password = vault.open(passwordPlace(binding), binding.password);
    attempt.failure = await probe(address, { name: binding.role, password });
    if (attempt.failure?.kind !== "password") break;
    attempt.refused.push(binding.id);
  }
  return attempt;
}

async function backupWarnings(
  { db, noBackups }: Pick<Broker, "db" | "noBackups">,
  { deployment }: Instance,
): Promise<string[]> {
  // That the operator has turned them off is no trouble.
  if (noBackups) return noBackups.code === "BackupsOff" ? [] : [describeError(noBackups)];
  const latest = await backups(db)
    .where({ deployment })
    .whereIn("status", ["done", "failed"])
    .orderBy("triggered_at", "desc")
    .first();
  if (!latest?.error) return [];
  return [latest.status === "failed" ? latest.error : `The newest backup has failed its verification. ${latest.error}`];
}
