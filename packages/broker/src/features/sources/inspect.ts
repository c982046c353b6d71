import type { InstanceCertificates, InstanceDiff } from "@howdah/contracts";
import { type CertificateFacts, diffStates } from "@howdah/deployer";
import type { Knex } from "knex";
import type { SourceDeps } from "../../broker.ts";
import { bindings } from "../../store/bindings.ts";
import { deployedState, type Instance, inPages, liveInstances } from "../../store/instances.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { certificateWarnings } from "./certificate-warnings.ts";
import { takeSnapshot } from "./snapshot.ts";

const PAGE_SIZE = 500;

/** What an update would change in the instance's manifest, and what to know about its certificates. */
export async function diffOf(broker: SourceDeps, instance: Instance): Promise<InstanceDiff> {
  const plan = requireOfferedPlan(broker.settings, instance.plan_id);
  const desired = (await takeSnapshot(broker)).desiredState(blueprintOf(broker.settings, plan, instance));
  const [described] = await certificatesOf(broker.db, [instance]);
  return { diff: diffStates(deployedState(instance), desired), warnings: described?.warnings ?? [] };
}

export async function certificatesOfFleet(db: Knex): Promise<InstanceCertificates[]> {
  const all: InstanceCertificates[] = [];
  for await (const page of inPages(PAGE_SIZE, () => liveInstances(db).whereNotNull("deployed"))) {
    all.push(...(await certificatesOf(db, page)));
  }
  return all;
}

export async function certificatesOf(db: Knex, instances: Instance[]): Promise<InstanceCertificates[]> {
  const boundAt = new Map(instances.map(({ deployment }): [string, Date[]] => [deployment, []]));
  const rows = await bindings(db)
    .whereIn("deployment", [...boundAt.keys()])
    .select("deployment", "created_at");
  for (const { deployment, created_at } of rows) boundAt.get(deployment)?.push(created_at);
  return instances.map((instance) => {
    const { certificates } = deployedState(instance);
    return {
      instance_id: instance.id,
      name: instance.name,
      certificates: certificates.map(present),
      warnings: certificateWarnings(certificates, boundAt.get(instance.deployment) ?? [], new Date()),
    };
  });
}

function present({ name, isCa, expiresAt, renewFrom }: CertificateFacts): InstanceCertificates["certificates"][number] {
  return { name, is_ca: isCa, expires_at: expiresAt, renew_from: renewFrom };
}
