import { randomInt } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import { type Manifest, manifest as manifestSchema } from "../manifest/schema.ts";
import { fillVariables } from "../manifest/variables.ts";
import type { Secrets } from "../state.ts";
import { type Declaration, readDeclarations } from "./declarations.ts";

const ALPHANUMERICS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

type Secret = Secrets[string];

/** Secrets that are no longer declared stay too, since the deployed manifest may still need them. */
export async function completeSecrets(manifest: Manifest, existing: Secrets): Promise<Secrets> {
  const secrets = new Map(Object.entries(existing));
  for (const declaration of readDeclarations(manifest)) {
    secrets.set(declaration.name, await valueFor(declaration, secrets));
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

async function valueFor(declaration: Declaration, secrets: Map<string, Secret>): Promise<Secret> {
  const existing = secrets.get(declaration.name);
  if (declaration.type === "password") {
    if (typeof existing === "object") throw changedType(declaration.name);
    return existing ?? generatePassword(declaration.options.length);
  }
  const { name, options, update_mode } = declaration;
  const issuer = options.ca === undefined ? undefined : secrets.get(options.ca);
  if (typeof existing === "string" || typeof issuer === "string") throw changedType(name);
  if (existing && (update_mode !== "converge" || options.is_ca)) return existing;
  // Loaded on demand: it is slow to load, and most commands make no certificate.
  const { issueCertificate, stillFits } = await import("./certificates.ts");
  return existing && stillFits(existing, options, issuer) ? existing : issueCertificate(options, issuer);
}

function generatePassword(length: number): string {
  return Array.from({ length }, () => ALPHANUMERICS.charAt(randomInt(ALPHANUMERICS.length))).join("");
}

function changedType(name: string): HowdahError {
  return new HowdahError("invalid", "BadVariable", `The variable ${name} already has a value of another type.`, {
    hint: "Give the new variable a name of its own.",
  });
}
