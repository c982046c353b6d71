import { type PostgresSettings, stemcell } from "@howdah/contracts";
import * as z from "zod";
import { manifest } from "./manifest/schema.ts";

/** Everything about one instance that goes into its manifest. */
export interface Blueprint {
  /** Lower-case letters, digits and dashes. */
  deployment: string;
  template: string;
  /** Names of ops files, applied in order after the template is rendered. */
  opsFiles: string[];
  /** The plan's values for the template, such as `nodes`. */
  plan: Record<string, unknown>;
  major: number;
  config: PostgresSettings;
  requireTls: boolean;
}

/** What an instance runs, or should. It holds no secret: the manifest keeps its `((variables))`. */
export const deploymentState = z.object({
  /** With `latest` resolved, so that deploying it again brings nothing new. */
  manifest,
  template: z.object({ name: z.string(), version: z.string() }),
  stemcells: z.array(stemcell),
});
export type DeploymentState = z.infer<typeof deploymentState>;

/** The values of a manifest's variables: passwords, and certificates as `{ca, certificate, private_key}`. */
export const secrets = z.record(z.string(), z.union([z.string(), z.record(z.string(), z.string())]));
export type Secrets = z.infer<typeof secrets>;
