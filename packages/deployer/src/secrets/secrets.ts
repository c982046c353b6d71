import { randomInt } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import { type Manifest, manifest as manifestSchema } from "../manifest/schema.ts";
import { fillVariables } from "../manifest/variables.ts";
import type { Secrets } from "../state.ts";
import { getKey } from "../user-files/tree.ts";
import { type Declaration, readDeclarations } from "./declarations.ts";
import { factsOf } from "./expiry.ts";

const ALPHANUMERICS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

type Secret = Secrets[string];

export interface Renewal {
  /** Issue every certificate but the CAs again, however long it lasts. */
  rotate?: boolean | undefined;
}

/** Secrets that are no longer declared stay too, since the deployed manifest may still need them. */
export async function completeSecrets(
  manifest: Manifest,
  existing: Secrets,
  { rotate }: Renewal = {},
): Promise<Secrets> {
  const secrets = new Map(Object.entries(existing));
  for (const declaration of readDeclarations(manifest)) {
    const ca = declaration.type === "certificate" ? declaration.options.ca : undefined;
    const hasNewIssuer = ca !== undefined && secrets.get(ca) !== getKey(existing, ca);
    secrets.set(declaration.name, await valueFor(declaration, secrets, rotate || hasNewIssuer));
  }
  return Object.fromEntries(secrets);
}

/** The manifest as a Director needs it, with no placeholder left. */
export function fillSecrets(manifest: Manifest, secrets: Secrets): Manifest {
  const { document, missing } = fillVariables(manifest, secrets);
  if (missing.length === 0) return manifestSchema.parse(document);
  throw new HowdahError("invalid", "MissingVariable", `These variables have no value: ${missing.join(", ")}.`, {
    hint: "Declare them under variables in the template.",
  });
}

async function valueFor(declaration: Declaration, secrets: Map<string, Secret>, reissue: boolean): Promise<Secret> {
  const existing = secrets.get(declaration.name);
  if (declaration.type === "password") {
    if (typeof existing === "object") throw changedType(declaration.name);
    return existing ?? generatePassword(declaration.options.length);
  }
  const { name, options, update_mode } = declaration;
  const issuer = options.ca === undefined ? undefined : secrets.get(options.ca);
  if (typeof existing === "string" || typeof issuer === "string") throw changedType(name);
  // Loaded on demand: it is slow to load, and most commands make no certificate.
  const { issueCertificate, rollAuthority, stillFits } = await import("./certificates.ts");
  if (!existing) return issueCertificate(options, issuer);
  const isDue = new Date(factsOf(name, existing).renewFrom) <= new Date();
  if (options.is_ca) return isDue ? rollAuthority(existing, options, issuer) : existing;
  const fits = update_mode !== "converge" || stillFits(existing, options, issuer);
  return fits && !isDue && !reissue ? existing : issueCertificate(options, issuer);
}

function generatePassword(length: number): string {
  return Array.from({ length }, () => ALPHANUMERICS.charAt(randomInt(ALPHANUMERICS.length))).join("");
}

function changedType(name: string): HowdahError {
  return new HowdahError("invalid", "BadVariable", `The variable ${name} already has a value of another type.`, {
    hint: "Give the new variable a name of its own.",
  });
}
