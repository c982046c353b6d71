import type { Survey } from "@howdah/deployer";
import type { Broker } from "../broker.ts";

/** One reading of the newest templates, stemcells and releases. */
export function takeSurvey({ deployer }: Broker): Promise<Survey> {
  return deployer.survey();
}
