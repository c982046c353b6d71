import type { Blueprint, DeploymentState, Secrets, Survey } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import { type Instance, openSecrets } from "./store.ts";

export interface Preparation {
  blueprint: Blueprint;
  /** Null for a create. */
  instance: Instance | null;
  /** Issue new certificates, however long the present ones last. */
  rotateCertificates?: boolean;
}

/** What a create or an update is to deploy. Throws an "invalid" error for what could not run, and changes nothing. */
export async function prepareDeployment(
  broker: Broker,
  survey: Survey,
  { blueprint, instance }: Preparation,
): Promise<{ deployed: DeploymentState; secrets: Secrets }> {
  const deployed = survey.desiredState(blueprint);
  const secrets = await broker.deployer.completeSecrets(deployed, instance ? openSecrets(broker, instance) : {});
  await broker.deployer.check(deployed, secrets);
  return { deployed, secrets };
}
