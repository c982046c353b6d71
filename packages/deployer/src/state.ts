import { instanceLabel, type PostgresSettings, type Size, stemcell } from "@howdah/contracts";
import * as z from "zod";
import { manifest, manifestJob, manifestVariable } from "./manifest/schema.ts";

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
  /** Settings that suit the plan's memory, which a template may use or not. */
  memory?: PostgresSettings | undefined;
  /** Settings that count only where neither `config`, the template nor an ops file has a value. */
  defaults?: PostgresSettings;
  /** Extensions whose libraries are loaded at the start, where the major has them. */
  preload?: string[];
  size?: Required<Size> | undefined;
  locale?: string | undefined;
  requireTls: boolean;
  pooling?: "transaction" | undefined;
  /** In percent of the plan's disk size. */
  maxDiskThreshold?: number | undefined;
}

/** As much of one runtime config as reaches a deployment. */
export const appliedConfig = z.object({
  name: z.string(),
  version: z.string(),
  releases: z.array(z.object({ name: z.string(), version: z.string() })),
  jobs: z.array(z.object({ group: z.string(), job: manifestJob })),
  variables: z.array(manifestVariable),
  tags: z.record(z.string(), z.unknown()),
});
export type AppliedConfig = z.infer<typeof appliedConfig>;

/** What drift needs to know of a certificate, so that it neither decrypts nor parses one. Times are ISO 8601 UTC. */
export const certificateFacts = z.object({
  name: z.string(),
  /** Tells it from the one that an unfinished update has issued. */
  digest: z.string(),
  isCa: z.boolean(),
  expiresAt: z.string(),
  renewFrom: z.string(),
  /** For a CA that replaced another: when, and how long apps that know only the former can verify the server. */
  overlap: z.object({ from: z.string(), until: z.string() }).optional(),
});
export type CertificateFacts = z.infer<typeof certificateFacts>;

/** What a deploy on BOSH is pinned to, beside its manifest. */
export const boshPins = z.object({
  configIds: z.object({ cloud: z.array(z.string()), runtime: z.array(z.string()) }),
  /** A digest of each entry of the cloud configs that it uses, by names such as `vm_types/default`. */
  cloudParts: z.record(z.string(), z.string()),
});
export type BoshPins = z.infer<typeof boshPins>;

/** What an instance runs, or should. It holds no secret: the manifest keeps its `((variables))`. */
export const deploymentState = z.object({
  /** With `latest` resolved, so that deploying it again brings nothing new. */
  manifest,
  template: z.object({ name: z.string(), version: z.string() }),
  stemcells: z.array(stemcell),
  runtimeConfigs: z.array(appliedConfig),
  /** Empty until the state has been given its secrets. */
  certificates: z.array(certificateFacts),
  bosh: boshPins.optional(),
  /** How nodes name the instance in notifications. A new name is no drift. */
  label: instanceLabel.optional(),
});
export type DeploymentState = z.infer<typeof deploymentState>;

/** The values of a manifest's variables: passwords, and certificates as `{ca, certificate, private_key}`. */
export const secrets = z.record(z.string(), z.union([z.string(), z.record(z.string(), z.string())]));
export type Secrets = z.infer<typeof secrets>;
